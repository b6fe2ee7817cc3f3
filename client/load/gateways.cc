#include "millrace/client/load/gateways.h"

#include "millrace/client/connection/cluster_file.h"
#include "millrace/common/http/access_filter.h"
#include "millrace/common/records/viewing_methods.h"

namespace millrace::load {
namespace {

Result<std::vector<std::string>> gateway_of(const std::filesystem::path& folder) {
  const auto file =
      folder.empty() ? connection::ClusterFile() : connection::read_cluster_file(folder);
  if (!file) return file.error();
  if (!file->gateway.empty()) return std::vector{file->url_of(file->gateway)};
  return Error{ErrorCode::invalid, "say where the cluster's gateway is, with --gateway-url URL"};
}

}  // namespace

Status Gateways::find(const WayIn& way_in) {
  auto urls = way_in.gateways.empty() ? gateway_of(cluster_.target.folder) : way_in.gateways;
  if (!urls) return urls.error();
  urls_ = std::move(*urls);
  auto network =
      way_in.http.network(cluster_.cluster().loop(), urls_, cluster_.target.sources.tls_ca);
  if (!network) return network.error();
  network_ = std::move(*network);
  for (std::string& url : urls_) {
    if (url.ends_with('/')) url.pop_back();
    http_player::Fetcher probe(*network_);
    const hls::Resource health{url + "/healthz"};
    const auto answer = cluster_.session.finish(probe.get(health, {}), cluster_.stop);
    if (!answer) return answer.error().within("the gateway does not answer");
  }
  return {};
}

Status Gateways::apply_policy(const sim::World& world, const Catalog& catalog) {
  proto::ViewingPolicy policy;
  if (catalog.is_generated()) policy.set_video_prefix(catalog.prefix());
  policy.set_admission(world.admission);
  policy.set_guidance(world.guidance);
  policy.set_routing(std::string(world.routing->name));
  policy.set_playback_rate(world.speed);
  policy.set_startup_delay_s(world.rules.startup_delay.count());
  const auto applied = cluster_.ask(proto::override_policy, policy);
  return applied ? Status() : applied.error();
}

Watch Gateways::viewers(const sim::World& world, const Catalog& catalog) const {
  // One for all, so that the viewers of a video have one URL and share its parsed playlists.
  const auto expiry = access::calendar_now() + std::chrono::hours(24);
  const auto url_of = [this, &world, &catalog, expiry](std::size_t number) {
    const std::string& name = catalog.entry(world.viewers[number].video).video->record.name();
    const auto& token = cluster_.target.credentials.token;
    const std::string pass =
        token ? http::signed_prefix(*token, access::video_scope(name), expiry) : "";
    return urls_[number % urls_.size()] + pass + http::gateway_path(name, false);
  };
  return http_viewers(network_, world, url_of);
}

}  // namespace millrace::load
