// A System as its predictions see it: a queue for each server, and the viewings that join them.
#pragma once

#include <algorithm>
#include <vector>

#include "millrace/common/model/predict.h"
#include "millrace/common/model/queue.h"
#include "millrace/common/model/timetable.h"

namespace millrace::model {

// A holder that is sometimes read.
struct ReadHolder {
  std::size_t server;
  double probability;
  ChunkTime pace;
};

struct Viewing {
  double share;  // Of all viewings.
  Timetable timetable;
  std::vector<ReadHolder> sources;
  std::size_t needed;  // How many of them it reads.
};

struct Network {
  // No server is overloaded.
  explicit Network(const System& system);

  double arrival_rate;            // Of all viewings.
  std::vector<Queue> queues;      // One stream of each server; its others are the same.
  std::vector<Viewing> viewings;  // One for each video that reaches the servers.
};

// Whether the video is watched, and not wholly cached.
bool reaches_servers(const Video& video);

double total_arrival_rate(const System& system);

// The formulas for the tail hold above zero. Everyone stalls for zero seconds or more.
inline double tail_at(Seconds threshold, double tail) {
  return threshold > Seconds(0) ? tail : std::max(tail, 1.0);
}

}  // namespace millrace::model
