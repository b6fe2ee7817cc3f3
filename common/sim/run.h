// What became of a world's viewers, in the simulator or on a real cluster, in scenario time.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "millrace/common/policy/stream_controller.h"

namespace millrace::sim {

enum class Outcome : std::uint8_t {
  unfinished,  // The run was stopped first.
  played,
  turned_away,  // By admission control.
  failed,       // Too few of the video's shards were left.
  abandoned,    // The viewer chose to leave before the end.
};

constexpr std::string_view name_of(Outcome outcome) {
  switch (outcome) {
    case Outcome::played:
      return "played";
    case Outcome::turned_away:
      return "turned away";
    case Outcome::failed:
      return "failed";
    case Outcome::abandoned:
      return "abandoned";
    case Outcome::unfinished:
      break;
  }
  return "unfinished";
}

struct Viewing {
  Seconds arrival{};
  std::size_t video = 0;
  Seconds stall{};
  Seconds startup{};   // From the arrival until the first segment was there.
  Seconds download{};  // And until the last.
  Outcome outcome = Outcome::unfinished;
  bool lost = false;             // There are edges, and none took the viewer.
  std::uint64_t edge_bytes = 0;  // What an edge sent it.
  Seconds least_buffer{};        // These five are as in policy::Experience.
  double bit_per_s = 0;
  std::size_t switches = 0;
  double qoe = 0;
  std::uint64_t bytes = 0;

  [[nodiscard]] bool watched() const {
    return outcome == Outcome::played || outcome == Outcome::abandoned;
  }

  // A viewer whom the cluster did not serve to the end has stalled for good.
  [[nodiscard]] bool stalled(Seconds threshold) const {
    return outcome == Outcome::turned_away || outcome == Outcome::failed || stall >= threshold;
  }
};

struct WorkloadSample {
  Seconds time{};
  std::vector<Seconds> workloads{};  // One for each of World::servers.
};

// Copies that have reached their edges since the entry before.
struct Copied {
  Seconds time{};
  std::uint64_t copies = 0;
  std::uint64_t bytes = 0;
};

struct Run {
  std::vector<Viewing> viewings{};  // One for each of World::viewers.
  std::uint64_t chunks = 0;         // Asked for, hedges included.
  std::uint64_t hedges = 0;         // Asked for because another was late, or its server died.
  std::uint64_t wasted_bytes = 0;   // Of chunks that were sent after their stripe was whole.
  std::vector<WorkloadSample> samples{};
  std::vector<Copied> copied{};
  std::vector<std::size_t> edge_copies{};         // Of each video, at the end. Empty without edges.
  std::vector<policy::SegmentArrival> history{};  // Of World::followed_viewer().

  // Fills in the viewing of one who played or abandoned, and keeps its history if it has one.
  void record(std::size_t viewer, policy::Experience experience);
};

}  // namespace millrace::sim
