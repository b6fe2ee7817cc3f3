// The simulated coordinator's guidance: policy::Guidance, kept up with the origins' queues.
#pragma once

#include "millrace/common/policy/guidance.h"
#include "millrace/common/sim/server_queues.h"

namespace millrace::sim {

// Call it in the order of time. In a world without guidance, nobody has a ceiling.
class Guide {
 public:
  Guide(const World& world, const ServerQueues& origins) : world_(world), origins_(origins) {}

  // Whether the newcomer fits if the others' quality is lowered.
  bool can_make_room(const policy::Ladder& ladder, Seconds now);

  void join(std::size_t viewer, const policy::Ladder& ladder, Seconds now);
  void leave(std::size_t viewer) { guidance_.leave(viewer); }
  double ceiling(std::size_t viewer, const policy::Ladder& ladder, Seconds now);

  // Where a chunk costs time whatever its size, the capacity depends on that size.
  void note_chunk(std::uint64_t bytes) {
    chunk_bytes_ += (static_cast<double>(bytes) - chunk_bytes_) / std::min(++chunks_, 1000.0);
  }

 private:
  void refresh(const policy::Ladder& ladder, Seconds now);

  const World& world_;
  const ServerQueues& origins_;
  policy::Guidance guidance_;
  Seconds next_update_ = -forever;
  double chunk_bytes_ = 0;
  double chunks_ = 0;
};

}  // namespace millrace::sim
