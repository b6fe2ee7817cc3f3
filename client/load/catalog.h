// The videos that a run's viewers watch: made up and stored for the run, or found in the cluster.
#pragma once

#include <functional>

#include "millrace/client/player/timeline.h"
#include "millrace/common/net/task_group.h"
#include "millrace/common/sim/world.h"
#include "millrace/common/transfer/stored_video.h"

namespace millrace::load {

// What the videos that somebody watches take on all servers together. No others are stored.
std::uint64_t coded_bytes(const sim::World& world);

class Catalog {
 public:
  struct Entry {
    std::shared_ptr<transfer::StoredVideo> video;
    player::Timeline timeline;
  };

  // `servers` are the ids of the world's servers.
  Catalog(cluster::Cluster& cluster, std::vector<ServerId> servers);

  // These videos of the cluster, by name, but for raw files.
  Task<Result<std::vector<sim::Video>>> open_stored(std::vector<proto::Video> records);

  // Stores the world's videos, full of random bytes, exactly where the world has them.
  Task<Status> generate(const sim::World& world, bool for_http,
                        std::function<void(double done)> progress);

  // Also after generate() failed or was cancelled.
  Task<Status> remove_generated();

  // Makes `optimized` routing follow the world's plan.
  void follow_plan(const sim::World& world);

  [[nodiscard]] const Entry& entry(std::size_t video) const { return entries_.at(video); }
  [[nodiscard]] bool is_generated() const { return !generated_.empty(); }
  [[nodiscard]] const std::string& prefix() const { return prefix_; }

 private:
  Task<> generate_one(sim::Video video, std::size_t number, bool for_http);
  Task<Status> open(std::string name, std::size_t number);

  cluster::Cluster& cluster_;
  std::vector<ServerId> servers_;
  std::string prefix_;  // Of the generated names, so that two runs can share a cluster.
  std::vector<Entry> entries_;
  std::vector<std::string> generated_;
  Status generating_;
  net::TaskGroup uploads_;
};

}  // namespace millrace::load
