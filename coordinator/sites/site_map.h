// Which servers are at which site, and how the copies there are doing.
#pragma once

#include "millrace/coordinator/servers/context.h"
#include "millrace/coordinator/sites/site_settings.h"

namespace millrace::coordinator {

// A site is a node of the topology, and is known by its index there.
class SiteMap {
 public:
  SiteMap(CoordinatorContext context, const SiteSettings& settings);

  // Fails, with the cure, if the coordinator has no topology.
  [[nodiscard]] Result<std::shared_ptr<const topology::Network>> network() const;

  [[nodiscard]] std::optional<std::size_t> find(const std::string& site) const;
  [[nodiscard]] const std::string& name_of(std::size_t site) const;
  [[nodiscard]] double cost_of(std::size_t site) const;

  // Only the servers that are up and can take a copy.
  [[nodiscard]] std::map<std::size_t, std::vector<ServerId>> servers_by_site() const;

  // A line for each server whose site is not in the topology.
  [[nodiscard]] std::vector<std::string> misplaced_servers() const;

  // Whether enough of its shards are whole, and up at its site.
  [[nodiscard]] bool readable(const proto::Copy& copy) const;

  // False if one of its servers is draining, has left the site, or is down past --restore-after.
  [[nodiscard]] bool stays_at_site(const proto::Copy& copy) const;

  // Lists the video's readable copies by their delay from a viewer's site.
  Status add_nearby_copies(const std::string& viewer, proto::VideoReply& reply) const;

 private:
  [[nodiscard]] const proto::Server* holder_at_site(const proto::Copy& copy,
                                                    const proto::Shard& shard) const;

  CoordinatorContext context_;
  const SiteSettings& settings_;
  mutable std::map<std::string, std::optional<std::size_t>> found_;  // A cache for find().
};

}  // namespace millrace::coordinator
