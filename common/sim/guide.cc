#include "millrace/common/sim/guide.h"

namespace millrace::sim {

bool Guide::can_make_room(const policy::Ladder& ladder, Seconds now) {
  refresh(ladder, now);
  return guidance_.can_make_room(ladder.bitrates.front());
}

void Guide::join(std::size_t viewer, const policy::Ladder& ladder, Seconds now) {
  refresh(ladder, now);
  if (world_.guidance) guidance_.join(viewer, ladder.bitrates, ladder.mean_duration(), now);
}

double Guide::ceiling(std::size_t viewer, const policy::Ladder& ladder, Seconds now) {
  refresh(ladder, now);
  return guidance_.ceiling(viewer);
}

void Guide::refresh(const policy::Ladder& ladder, Seconds now) {
  if (!world_.guidance || now < next_update_ || chunks_ == 0) return;
  next_update_ = now + ladder.mean_duration() / 4;
  policy::Supply supply;
  for (std::size_t i = 0; i < world_.servers.size(); ++i) {
    if (!origins_.can_send({.server = i})) continue;
    const policy::ServiceQueue& queue = origins_.queue(i);
    supply.add_server(queue.throttle(), queue.workload(now),
                      static_cast<std::uint64_t>(chunk_bytes_));
  }
  guidance_.update(supply, now);
}

}  // namespace millrace::sim
