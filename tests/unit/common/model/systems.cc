#include "systems.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "millrace/common/policy/routing.h"

namespace millrace::model {
namespace {

System paper_servers() {
  System system;
  system.startup_delay = Seconds(4);
  for (int copy = 0; copy < 2; ++copy) {
    for (const double rate : {18.2298, 24.0552, 11.8750, 17.0526, 26.1912, 23.9059}) {
      system.servers.push_back({.shift = Seconds(0.01), .exponential = Seconds(1 / rate)});
    }
  }
  return system;
}

// Sends a viewing's chunks, one after the other, from `clock` on. Returns how late the worst is.
// It works in plain doubles and pointers because tests are compiled without optimization.
double send_chunks(const Server& server, std::span<const Segment> segments,
                   const std::vector<double>& deadlines, double& clock, Random& random) {
  const double shift = server.shift.count();
  const double exponential = server.exponential.count();
  const Segment* segment = segments.data();
  const double* deadline = deadlines.data();
  double worst = 0;
  for (const double* end = deadline + deadlines.size(); deadline != end; ++deadline, ++segment) {
    clock += server.streams * (shift + exponential * random.exponential() +
                               server.seconds_per_byte * segment->chunk_bytes);
    if (clock - *deadline > worst) worst = clock - *deadline;
  }
  return worst;
}

}  // namespace

std::vector<Segment> even_segments(std::size_t count, double chunk_bytes) {
  std::vector<Segment> segments(count);
  for (std::size_t i = 0; i < count; ++i) {
    segments[i] = {.chunk_bytes = chunk_bytes, .due = Seconds(4 * i)};
  }
  return segments;
}

System one_video(const Server& server, std::size_t needed, std::vector<Segment> segments,
                 double arrival_rate) {
  std::vector<std::size_t> holders(needed);
  std::iota(holders.begin(), holders.end(), 0);
  return {.servers = std::vector(needed, server),
          .videos = {{arrival_rate, needed, equal_access(holders, needed), std::move(segments)}}};
}

System equal_videos(double utilization, std::size_t segments) {
  System system = paper_servers();
  for (std::size_t video = 0; video < 12; ++video) {
    std::vector<std::size_t> holders(10);
    for (std::size_t shard = 0; shard < 10; ++shard) holders[shard] = (video + shard) % 12;
    system.videos.push_back({0, 4, equal_access(holders, 4), even_segments(segments)});
  }
  set_utilization(system, utilization);
  return system;
}

System pareto_videos(double utilization, std::size_t videos) {
  System system = paper_servers();
  Random random(7);
  for (std::size_t i = 0; i < videos; ++i) {
    const double length = std::min(7200.0, 300 / std::sqrt(1 - random.uniform()));
    Video video{0, 4, {}, even_segments(static_cast<std::size_t>(std::ceil(length / 4)))};
    std::vector<std::size_t> holders(12);
    std::iota(holders.begin(), holders.end(), 0);
    random.shuffle(std::span(holders));
    holders.resize(10);
    video.access = proportional_access(system.servers, video, holders);
    system.videos.push_back(std::move(video));
  }
  set_utilization(system, utilization);
  return system;
}

void set_utilization(System& system, double utilization) {
  double capacity = 0;  // Viewings of every video at once, a second.
  for (const Server& server : system.servers) {
    Seconds all{};
    for (const Video& video : system.videos) {
      all += static_cast<double>(video.needed) * work(server, video);
    }
    capacity += 1 / all.count();
  }
  for (Video& video : system.videos) video.arrival_rate = utilization * capacity;
}

Stall simulate_stall(const System& system, std::size_t viewings, std::uint64_t seed) {
  std::vector<double> cumulative_rates;
  std::vector<std::vector<policy::Holder>> holders;
  std::vector<std::vector<double>> deadlines;
  for (double total = 0; const Video& video : system.videos) {
    cumulative_rates.push_back(total += video.arrival_rate);
    holders.emplace_back();
    for (const double p : video.access.probabilities)
      holders.back().push_back({.planned_access = p});
    deadlines.emplace_back();
    for (const Segment& segment : video.fetched_segments()) {
      deadlines.back().push_back((system.startup_delay + segment.due - segment.last_hop).count());
    }
  }
  std::vector<std::vector<double>> free_at;  // By server and stream.
  free_at.reserve(system.servers.size());
  for (const Server& server : system.servers) free_at.emplace_back(server.streams);

  Random random(seed);
  const std::size_t warm_up = viewings / 20;
  double now = 0;
  Stall total;
  for (std::size_t viewing = 0; viewing < warm_up + viewings; ++viewing) {
    now += random.exponential() / cumulative_rates.back();
    const std::size_t i =
        std::ranges::upper_bound(cumulative_rates, random.uniform() * cumulative_rates.back()) -
        cumulative_rates.begin();
    const Video& video = system.videos[i];
    policy::Choice choice;
    policy::planned_access(holders[i], video.needed, random, choice);
    double stall = 0;
    for (const std::size_t h : choice) {
      const std::size_t server = video.access.holders[h];
      double& stream = free_at[server][random.below(free_at[server].size())];
      double clock = std::max(0.0, stream - now);
      stall = std::max(stall, send_chunks(system.servers[server], video.fetched_segments(),
                                          deadlines[i], clock, random));
      stream = now + clock;
    }
    if (viewing < warm_up) continue;
    total.mean += Seconds(stall);
    if (Seconds(stall) >= system.tail_threshold) ++total.tail;
  }
  const auto count = static_cast<double>(viewings);
  return {total.mean / count, total.tail / count};
}

}  // namespace millrace::model
