#include "millrace/coordinator/sites/site_map.h"

#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"

namespace millrace::coordinator {
namespace {

constexpr int most_nearby = 4;

}  // namespace

SiteMap::SiteMap(CoordinatorContext context, const SiteSettings& settings)
    : context_(context), settings_(settings) {}

Result<std::shared_ptr<const topology::Network>> SiteMap::network() const {
  if (settings_.network) return settings_.network;
  return Error{ErrorCode::failed,
               "the cluster has no sites; start it with --topology and --sites, or give the "
               "coordinator a --topology and each server a --site"};
}

std::optional<std::size_t> SiteMap::find(const std::string& site) const {
  const auto [known, fresh] = found_.try_emplace(site);
  if (!fresh || site.empty() || !settings_.network) return known->second;
  const auto node = settings_.network->topology().find(site);
  if (!node) log::warning("a site is unknown: {}", node.error().message);
  return known->second = node ? std::optional(*node) : std::nullopt;
}

const std::string& SiteMap::name_of(std::size_t site) const {
  return settings_.network->topology().nodes[site].name;
}

double SiteMap::cost_of(std::size_t site) const {
  const auto priced = std::ranges::find(settings_.priced, site, &siting::Site::node);
  return priced == settings_.priced.end() ? 1 : priced->cost;
}

std::map<std::size_t, std::vector<ServerId>> SiteMap::servers_by_site() const {
  std::map<std::size_t, std::vector<ServerId>> servers;
  for (const auto& [id, server] : context_.catalog.servers()) {
    const auto site = find(server.site());
    if (site && context_.placer.candidate(id)) servers[*site].push_back(id);
  }
  return servers;
}

std::vector<std::string> SiteMap::misplaced_servers() const {
  std::vector<std::string> lines;
  for (const auto& [id, server] : context_.catalog.servers()) {
    if (!settings_.network || server.site().empty() || server.replaced() || find(server.site()))
      continue;
    lines.push_back(fmt::format("{} is at no site: {}", server.name(),
                                settings_.network->topology().find(server.site()).error().message));
  }
  return lines;
}

const proto::Server* SiteMap::holder_at_site(const proto::Copy& copy,
                                             const proto::Shard& shard) const {
  const auto holder = context_.catalog.servers().find(ServerId{shard.server()});
  if (holder == context_.catalog.servers().end() || holder->second.replaced()) return nullptr;
  const auto site = find(holder->second.site());
  return site && site == find(copy.site()) ? &holder->second : nullptr;
}

bool SiteMap::readable(const proto::Copy& copy) const {
  return std::ranges::count_if(copy.shards(), [&](const proto::Shard& shard) {
           return !shard.damaged() && context_.membership.up(ServerId{shard.server()}) &&
                  holder_at_site(copy, shard) != nullptr;
         }) >= copy.data_chunks();
}

bool SiteMap::stays_at_site(const proto::Copy& copy) const {
  return std::ranges::all_of(copy.shards(), [&](const proto::Shard& shard) {
    const proto::Server* holder = holder_at_site(copy, shard);
    return holder != nullptr && !holder->draining() &&
           steady_now() <
               context_.membership.down_since(ServerId{shard.server()}) + settings_.restore_after;
  });
}

Status SiteMap::add_nearby_copies(const std::string& viewer, proto::VideoReply& reply) const {
  if (viewer.empty()) return {};
  const auto known = network();
  const auto node = known ? (*known)->topology().find(viewer) : known.error();
  if (!node) return node.error().within("--site");
  std::multimap<double, std::uint64_t> by_delay;
  for (const proto::Copy& copy : reply.video().copies()) {
    if (readable(copy))
      by_delay.emplace((*known)->delays_from(*node)[*find(copy.site())], copy.upload());
  }
  by_delay.erase(topology::unreachable);
  for (const auto& [delay, copy] : by_delay) {
    if (reply.nearby().size() == most_nearby) break;
    proto::VideoReply::Nearby& nearby = *reply.add_nearby();
    nearby.set_copy(copy);
    nearby.set_delay(delay);
  }
  return {};
}

}  // namespace millrace::coordinator
