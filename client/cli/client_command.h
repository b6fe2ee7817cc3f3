// What the commands that use the client library have in common.
#pragma once

#include <fmt/core.h>

#include "millrace/client/api/client.h"
#include "millrace/client/cli/commands.h"
#include "millrace/client/console/cluster_flags.h"
#include "millrace/common/base/text.h"

namespace millrace::cli {

class ClientCommand : public console::Command {
 public:
  void declare(Flags& flags) final;
  Status run(console::Console& console) final;

 private:
  virtual void declare_own(Flags& /*flags*/) {}
  // Returns nothing, unless this call needs no cluster.
  virtual std::optional<Status> run_alone(const access::Sources& /*sources*/,
                                          console::Console& /*console*/) {
    return std::nullopt;
  }
  virtual Status run_with(Client& client, console::Console& console) = 0;

  console::ClusterFlags cluster_;
};

ClusterAddress address_of(const console::ClusterFlags& flags);

Progress on_the_bar(console::Console& console);

boost::json::object to_json(const VideoInfo& video);

// --site, and what came of it.
void declare_site(Flags& flags, std::string& site);
void add_visit(const std::optional<SiteVisit>& visit, boost::json::object& json);
std::string describe(const SiteVisit& visit);

// "1:23" or "2:05:00".
std::string as_clock(Seconds time);

// In UTC: "2026-01-31T09:30:00Z".
std::string as_timestamp(std::chrono::system_clock::time_point moment);

}  // namespace millrace::cli
