// The last five minutes, kept by the coordinator so that a page has a past when it opens.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <unordered_map>

#include "millrace/coordinator/dashboard/cluster_view.h"

namespace millrace::dashboard {

class History {
 public:
  static constexpr Seconds interval{2};
  static constexpr std::size_t most_samples = 150;

  struct Sent {
    std::uint64_t chunks = 0;
    std::uint64_t bytes = 0;
  };
  struct Sample {
    Seconds length{};
    std::map<std::string, Sent> sent;  // By server, in that time.
    std::uint64_t watching = 0;
    std::uint64_t stalling = 0;
  };
  struct Series {
    std::optional<std::string> server;  // Nothing for the sum of the others.
    std::vector<std::uint64_t> chunks;  // For each sample.
  };

  void record(const std::vector<const proto::ServerState*>& servers_up,
              const proto::Audience& audience, Seconds now);

  [[nodiscard]] const std::deque<Sample>& samples() const { return samples_; }  // Oldest first.

  // Over the last two samples.
  [[nodiscard]] double bytes_per_second(const std::string& server) const;

  // The `most` servers that sent the most chunks, by name, and then the others if there are any.
  [[nodiscard]] std::vector<Series> busiest(std::size_t most) const;

 private:
  std::deque<Sample> samples_;
  std::unordered_map<std::string, Sent> counters_;  // As the servers last reported them.
  std::optional<Seconds> recorded_;
};

}  // namespace millrace::dashboard
