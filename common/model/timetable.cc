#include "millrace/common/model/timetable.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace millrace::model {

ChunkTime::ChunkTime(const Server& server)
    : streams(server.streams),
      shift(streams * server.shift.count()),
      exponential(streams * server.exponential.count()),
      per_byte(streams * server.seconds_per_byte) {}

bool Timetable::Run::continues_to(const Point& next) const {
  if (gaps() == 0) return true;
  const auto in_line = [&](double Point::*total) {
    const double expected = last.*total + (last.*total - first.*total) / gaps();
    return std::abs(next.*total - expected) <= 1e-12 * std::abs(expected);
  };
  return in_line(&Point::bytes) && in_line(&Point::deadline);
}

Timetable::Timetable(const Video& video, Seconds startup_delay) {
  Point point{};
  for (const Segment& segment : video.fetched_segments()) {
    point = {point.chunks + 1, point.bytes + segment.chunk_bytes,
             (startup_delay + segment.due - segment.last_hop).count()};
    if (!runs_.empty() && runs_.back().continues_to(point)) {
      runs_.back().last = point;
    } else {
      runs_.push_back({point, point});
    }
  }
  check(!runs_.empty(), "a timetable has segments");
}

Job Timetable::job(const ChunkTime& pace, double rate) const {
  const Point& total = runs_.back().last;
  return {.rate = rate / pace.streams,
          .constant = total.chunks * pace.shift + total.bytes * pace.per_byte,
          .stages = total.chunks,
          .stage_mean = pace.exponential};
}

double Timetable::last_deadline() const { return runs_.back().last.deadline; }

std::vector<double> Timetable::latenesses(const ChunkTime& pace, double random_part) const {
  std::vector<double> all;
  all.reserve(static_cast<std::size_t>(runs_.back().last.chunks));
  for (const Run& run : runs_) {
    const double first = run.first.lateness(pace, random_part);
    const double rise = run.last.lateness(pace, random_part) - first;
    all.push_back(first);
    for (int gap = 1; gap <= run.gaps(); ++gap) all.push_back(first + rise * gap / run.gaps());
  }
  return all;
}

double Timetable::worst_lateness(const ChunkTime& pace, double random_part) const {
  double worst = -std::numeric_limits<double>::infinity();
  for (const Run& run : runs_) {
    worst = std::max(
        {worst, run.first.lateness(pace, random_part), run.last.lateness(pace, random_part)});
  }
  return worst;
}

double Timetable::log_lateness_mgf_sum(const ChunkTime& pace, double t) const {
  const double random_part = log_exponential_mgf(pace.exponential, t) / t;
  if (std::isinf(random_part)) return random_part;
  // Measured from the largest term, since the terms themselves overflow.
  const double worst = worst_lateness(pace, random_part);
  double sum = 0;
  for (const Run& run : runs_) {
    const double first = t * (run.first.lateness(pace, random_part) - worst);
    const double last = t * (run.last.lateness(pace, random_part) - worst);
    const double largest = std::max(first, last);
    if (largest < -50) continue;
    if (run.gaps() == 1) {
      sum += std::exp(first) + std::exp(last);
    } else if (first == last) {  // The server just keeps pace, and the series' formula is 0/0.
      sum += std::exp(first) * (run.gaps() + 1);
    } else {
      const double fall = -std::abs(last - first) / run.gaps();
      sum += std::exp(largest) * std::expm1(fall * (run.gaps() + 1)) / std::expm1(fall);
    }
  }
  return t * worst + std::log(sum);
}

}  // namespace millrace::model
