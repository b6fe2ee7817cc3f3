#include "millrace/coordinator/viewing_service.h"

#include "millrace/common/policy/playout.h"
#include "millrace/common/records/records.h"
#include "millrace/common/records/viewing_methods.h"
#include "millrace/coordinator/audience.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds time_to_begin{5};  // For which an admitted viewer's room is kept.
constexpr double mostly_cached = 0.9;
constexpr std::uint64_t usual_chunk_bytes = 256 * kib;

double bit_rate_of(const proto::Video& video) {
  return video.duration_s() > 0 ? 8 * static_cast<double>(video.size()) / video.duration_s() : 0;
}

}  // namespace

ViewingService::ViewingService(const CoordinatorContext& context, cluster::Router& router,
                               GatewayService& gateways, const Settings& settings,
                               rpc::Server& server)
    : catalog_(context.catalog),
      membership_(context.membership),
      router_(router),
      gateways_(gateways) {
  policy_.set_admission(settings.admission);
  policy_.set_guidance(settings.guidance);
  policy_.set_routing(std::string(settings.routing->name));
  server.handle(proto::report_viewing, [this](auto& report, auto&) { return take(report, 0); });
  server.handle(proto::report_viewings, [this](auto& request, auto&) {
    proto::ReportViewingsReply reply;
    for (auto& report : *request.mutable_viewings()) {
      *reply.add_advice() = take(report, request.gateway());
    }
    return reply;
  });
  server.handle(proto::admit_viewing,
                [this](const auto& request, auto&) { return admit(request.viewing()); });
  server.handle(proto::list_viewings,
                [this](const auto& request, auto&) { return audience(request); });
  server.handle(proto::override_policy,
                [this](const auto& request, auto& exchange) -> Task<Result<proto::Empty>> {
                  const Status overridden = override_policy(request, exchange.caller.connection());
                  co_await gateways_.until_all_have_heard();
                  co_return rpc::as_reply(overridden);
                });
  context.loop.spawn(keep_updating());
}

proto::ViewingAdvice ViewingService::take(proto::ViewingReport& report, std::uint64_t gateway) {
  if (!is_plausible(report)) return {};
  if (report.bitrate_bit_per_s() == 0) {  // A released player does not say.
    if (const auto video = catalog_.find(report.video())) {
      report.set_bitrate_bit_per_s(bit_rate_of(**video));
    }
  }
  const Seconds now = steady_now();
  viewings_.take(report, now, gateway);
  demand_.take(report, is_guided(report), now, now + silence_means_gone);
  return demand_.advice_for(report.viewing());
}

Result<proto::AdmitViewingReply> ViewingService::admit(const proto::ViewingReport& newcomer) {
  if (!is_plausible(newcomer)) return Error{ErrorCode::invalid, "the viewing is out of bounds"};
  proto::AdmitViewingReply reply;
  if (!demand_.counts(newcomer.viewing())) {
    const bool guided = is_guided(newcomer);
    Seconds wait{};
    const bool admission = policy(newcomer.video()).admission();
    if (admission) wait = demand_.wait_for_room(newcomer, guided);
    if (admission && wait == Seconds(0)) wait = wait_for_backlog(newcomer);
    if (wait > Seconds(0)) {
      ++turned_away_;
      reply.set_wait_s(wait.count());
      return reply;
    }
    const Seconds now = steady_now();
    demand_.take(newcomer, guided, now, now + time_to_begin);
  }
  *reply.mutable_advice() = demand_.advice_for(newcomer.viewing());
  return reply;
}

// The cluster may have room while this video's holders have none. Routing no stripes tells.
Seconds ViewingService::wait_for_backlog(const proto::ViewingReport& newcomer) {
  const auto video = catalog_.find(newcomer.video());
  if (!video || newcomer.offload() > mostly_cached) return {};
  const double speed = newcomer.playback_rate() > 0 ? newcomer.playback_rate() : 1;
  const policy::PlayoutRules usual;
  proto::RouteRequest request;
  request.set_routing(policy(newcomer.video()).routing());
  request.set_needed((*video)->copies(0).data_chunks());
  for (const proto::Shard& shard : (*video)->copies(0).shards()) {
    request.add_holders()->set_server(shard.server());
  }
  proto::RouteRequest::NewViewer& viewer = *request.mutable_newcomer();
  viewer.set_startup_delay_s(usual.startup_delay.count() / speed);
  viewer.set_buffer_s(usual.buffer.count() / speed);
  viewer.set_video_length_s(newcomer.length_s() / speed);
  viewer.set_segment_length_s(newcomer.segment_length_s() / speed);
  viewer.set_admission(true);
  settle_admission(viewer);
  const auto routed = router_.route(request, cluster::Router::Among::servers_up, steady_now());
  return Seconds(routed ? routed->wait_s() : 0);
}

void ViewingService::settle_admission(proto::RouteRequest::NewViewer& newcomer) const {
  const bool wanted = newcomer.has_admission() ? newcomer.admission() : policy_.admission();
  newcomer.set_admission(wanted && !demand_.can_make_room());
}

Status ViewingService::override_policy(const proto::ViewingPolicy& changes,
                                       rpc::ConnectionId connection) {
  if (!changes.routing().empty()) {
    if (const auto routing = policy::find_routing(changes.routing()); !routing) {
      return routing.error();
    }
  }
  const auto in_range = [](double figure) { return figure >= 0 && figure <= 1e6; };
  if (!in_range(changes.playback_rate()) || !in_range(changes.startup_delay_s())) {
    return Error{ErrorCode::invalid, "the playback rate or the start-up delay is out of bounds"};
  }
  override_ = policy_;
  override_.MergeFrom(changes);
  overridden_by_ = connection;
  gateways_.revoke_all();
  return {};
}

void ViewingService::on_close(rpc::ConnectionId connection) {
  if (overridden_by_ != connection) return;
  overridden_by_.reset();
  gateways_.revoke_all();
}

const proto::ViewingPolicy& ViewingService::policy(std::string_view video) const {
  return overridden_by_ && video.starts_with(override_.video_prefix()) ? override_ : policy_;
}

bool ViewingService::is_guided(const proto::ViewingReport& report) const {
  return report.has_guidance() ? report.guidance() : policy(report.video()).guidance();
}

Task<> ViewingService::keep_updating() {
  while (true) {
    const Seconds now = steady_now();
    std::vector<Demand::Origin> origins;
    for (const auto& [id, server] : catalog_.servers()) {
      const proto::ServerState* state = membership_.state(id);
      if (state == nullptr || !records::serves_viewers(*state)) continue;
      const std::uint64_t chunks = state->served_chunks();
      origins.push_back({records::speed_of(state->load()), router_.workload(id, now),
                         chunks > 0 ? state->served_bytes() / chunks : usual_chunk_bytes});
    }
    const Seconds pause = demand_.update(origins, now);
    co_await net::sleep_for(pause);
  }
}

// Of a sample of the catalog.
double ViewingService::usual_bit_rate() const {
  constexpr std::size_t sample = 100;
  double sum = 0;
  double videos = 0;
  for (std::size_t seen = 0; const auto& [name, video] : catalog_.videos()) {
    if (records::is_hidden_part(video)) continue;
    if (seen++ == sample) break;
    sum += bit_rate_of(video);
    videos += video.raw() ? 0 : 1;
  }
  return videos > 0 ? sum / videos : 0;
}

proto::Audience ViewingService::audience(const proto::ListViewingsRequest& request) const {
  proto::ListViewingsRequest bounded = request;
  bounded.set_most(std::min(request.most(), proto::max_viewings_listed));
  proto::Audience audience = audience_of(viewings_, bounded, steady_now());
  demand_.describe(audience, usual_bit_rate());
  return audience;
}

void ViewingService::collect(http::Metrics& metrics) const {
  const proto::Audience now = audience({});
  metrics.gauge("millrace_viewers", "Viewers who are watching.", now.watching());
  metrics.gauge("millrace_viewers_stalling", "Viewers whose last report told of a stall.",
                now.stalling());
  metrics.gauge("millrace_viewers_capped", "Viewers who have a ceiling.", now.capped());
  metrics.gauge("millrace_demand_bytes_per_second", "What the viewers need of the origins.",
                now.demand_bit_per_s() / 8);
  if (now.has_capacity_bit_per_s()) {
    metrics.gauge("millrace_capacity_bytes_per_second", "What the origins can send.",
                  now.capacity_bit_per_s() / 8);
  }
  if (now.has_room_for_viewers()) {
    metrics.gauge("millrace_room_for_viewers", "How many more viewers fit.",
                  now.room_for_viewers());
  }
  const Viewings::Totals& totals = viewings_.totals();
  metrics.counter("millrace_viewings_total", "Viewings begun.", totals.begun);
  metrics.counter("millrace_viewings_finished_total", "Viewings ended.", totals.finished);
  metrics.counter("millrace_viewings_stalled_total", "Viewings that stalled at all.",
                  totals.stalled);
  metrics.counter("millrace_viewings_turned_away_total", "Viewers told to wait at a gateway.",
                  turned_away_);
  metrics.counter("millrace_stall_seconds_total", "Time that viewers spent stalled.",
                  totals.stall.count());
  metrics.counter("millrace_predicted_stall_seconds_total",
                  "Stall predicted for the viewings begun.", totals.predicted_stall.count());
  metrics.histogram("millrace_startup_seconds", "From pressing play until a viewing could begin.",
                    totals.startup);
}

}  // namespace millrace::coordinator
