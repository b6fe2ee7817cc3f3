// When a video's chunks are needed, set against when a server would send them.
//
// A chunk's lateness is how long after its deadline it leaves a server that starts on the viewing
// at once. A viewing's stall is the most that any of its servers' wait and lateness add up to, or
// zero (Al-Abbasi and Aggarwal, equations 15 and 19).
#pragma once

#include <vector>

#include "millrace/common/model/queue.h"
#include "millrace/common/model/system.h"

namespace millrace::model {

// What a chunk takes in one of a server's streams.
struct ChunkTime {
  explicit ChunkTime(const Server& server);

  double streams;
  double shift;
  double exponential;
  double per_byte;
};

// Of a video that has segments to fetch.
class Timetable {
 public:
  Timetable(const Video& video, Seconds startup_delay);

  // What viewings that come to a server at this rate are to each of its streams.
  [[nodiscard]] Job job(const ChunkTime& pace, double rate) const;

  [[nodiscard]] double last_deadline() const;

  // Each chunk's lateness, and the greatest, if the exponential part always took `random_part`.
  [[nodiscard]] std::vector<double> latenesses(const ChunkTime& pace, double random_part) const;
  [[nodiscard]] double worst_lateness(const ChunkTime& pace, double random_part) const;

  // The logarithm of the sum over chunks of E[exp(t * lateness)]: H_ij without the wait (Lemma 3).
  [[nodiscard]] double log_lateness_mgf_sum(const ChunkTime& pace, double t) const;

 private:
  // A chunk, by the totals up to and including it.
  struct Point {
    double chunks;
    double bytes;
    double deadline;

    [[nodiscard]] double lateness(const ChunkTime& pace, double random_part) const {
      return chunks * (pace.shift + random_part) + bytes * pace.per_byte - deadline;
    }
  };
  // Chunks at even intervals of bytes and time. A video of equal segments is a single run.
  struct Run {
    Point first;
    Point last;

    [[nodiscard]] double gaps() const { return last.chunks - first.chunks; }
    [[nodiscard]] bool continues_to(const Point& next) const;
  };

  std::vector<Run> runs_;
};

}  // namespace millrace::model
