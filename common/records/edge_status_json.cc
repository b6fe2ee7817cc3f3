#include "millrace/common/records/edge_status_json.h"

#include <boost/json/value.hpp>

namespace millrace::records {
namespace {

namespace json = boost::json;

json::value if_any(std::optional<double> figure) { return figure ? json::value(*figure) : nullptr; }
json::value if_limited(std::uint64_t limit) { return limit > 0 ? json::value(limit) : nullptr; }

json::object edge_json(const proto::EdgeStatusReply::Edge& edge) {
  const proto::ServerState& state = edge.state();
  return {{"name", state.load().server().name()},
          {"open", edge.open()},
          {"viewers", edge.viewers()},
          {"streams", state.load().throttle().streams()},
          {"stored_videos", edge.copies() - edge.arriving()},
          {"arriving", edge.arriving()},
          {"slots", if_limited(state.edge_slots())},
          {"stored_bytes", edge.bytes()},
          {"capacity_bytes", if_limited(state.edge_bytes())}};
}

}  // namespace

json::object to_json(const proto::EdgeCounts& counts) {
  return {{"duration_s", counts.seconds()},
          {"requests", counts.requests()},
          {"losses", counts.losses()},
          {"loss", if_any(records::loss_of(counts))},
          {"handovers", counts.handovers()},
          {"copies", counts.copies()},
          {"copied_bytes", counts.copied_bytes()},
          {"failed_copies", counts.failed_copies()},
          {"evictions", counts.evictions()},
          {"edge_bytes", counts.edge_bytes()},
          {"origin_bytes", counts.origin_bytes()},
          {"offload", if_any(records::offload_of(counts))}};
}

json::object to_json(const proto::EdgeStatusReply& status) {
  json::array edges;
  for (const auto& edge : status.edges()) edges.push_back(edge_json(edge));
  json::array videos;
  for (const auto& video : status.videos()) {
    videos.push_back(json::object{{"name", video.name()},
                                  {"share", video.share()},
                                  {"copies", video.copies()},
                                  {"viewers", video.viewers()}});
  }
  return {{"rule", status.rule()},
          {"total", to_json(status.total())},
          {"recent", to_json(status.recent())},
          {"edges", std::move(edges)},
          {"videos", std::move(videos)}};
}

}  // namespace millrace::records
