#include "millrace/common/model/network.h"

namespace millrace::model {

bool reaches_servers(const Video& video) {
  return video.arrival_rate > 0 && !video.fetched_segments().empty();
}

double total_arrival_rate(const System& system) {
  double total = 0;
  for (const Video& video : system.videos) total += video.arrival_rate;
  return total;
}

Network::Network(const System& system) : arrival_rate(total_arrival_rate(system)) {
  std::vector<std::vector<Job>> jobs(system.servers.size());
  for (const Video& video : system.videos) {
    if (!reaches_servers(video)) continue;
    Viewing viewing{video.arrival_rate / arrival_rate,
                    Timetable(video, system.startup_delay),
                    {},
                    video.needed};
    const auto& [holders, probabilities] = video.access;
    for (std::size_t h = 0; h < holders.size(); ++h) {
      if (probabilities[h] == 0) continue;
      const ChunkTime pace(system.servers[holders[h]]);
      viewing.sources.push_back({holders[h], probabilities[h], pace});
      jobs[holders[h]].push_back(
          viewing.timetable.job(pace, video.arrival_rate * probabilities[h]));
    }
    viewings.push_back(std::move(viewing));
  }
  for (std::vector<Job>& of_server : jobs) queues.emplace_back(std::move(of_server));
}

}  // namespace millrace::model
