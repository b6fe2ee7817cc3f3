#include "millrace/client/gateway/viewing_reporter.h"

#include "millrace/client/player/prediction.h"
#include "millrace/common/records/viewing_methods.h"

namespace millrace::gateway {
namespace {

constexpr Seconds between_rounds{0.5};
constexpr Seconds between_reports{2};  // Of a viewing, unless it has been sent a segment.
constexpr Seconds remembered_for{600};
constexpr Seconds coordinator_patience{1};
constexpr Seconds time_for_predictions{0.005};  // In each round.
constexpr std::size_t most_stripes_simulated = 50'000;
constexpr std::size_t viewings_a_batch = 1000;

bool has_begun(const Viewing& viewing) {
  return viewing.lanes[0].next_segment || viewing.lanes[1].next_segment;
}

}  // namespace

ViewingReporter::ViewingReporter(cluster::Cluster& cluster, ViewingTable& table,
                                 const policy::RoutingPolicy* routing)
    : cluster_(cluster), table_(table), routing_(routing) {
  cluster.loop().spawn(keep_reporting());
}

Task<Seconds> ViewingReporter::admit(std::shared_ptr<Viewing> viewing) {
  if ((viewing->policy().admission() || viewing->guided()) && !cluster_.coordinators().suspect()) {
    proto::AdmitViewingRequest request;
    request.set_gateway(gateway_);
    *request.mutable_viewing() = viewing->report();
    request.mutable_viewing()->clear_finished();
    const rpc::CallOptions options{.timeout = coordinator_patience};
    const auto reply =
        co_await cluster_.ask(proto::admit_viewing, request, options, cluster::Retry::one_round);
    if (reply && reply->wait_s() > 0 && !viewing->admitted) {
      ++turned_away_;
      table_.turn_away(*viewing);
      co_return Seconds(reply->wait_s());
    }
    if (reply) viewing->follow(reply->advice());
  }
  viewing->admitted = true;
  co_return Seconds(0);
}

Task<> ViewingReporter::keep_reporting() {
  while (true) {
    co_await net::sleep_for(between_rounds);
    const Batch due = take_due(steady_now());
    predict(due);
    for (std::span<const std::shared_ptr<Viewing>> left = due; !left.empty();) {
      const std::size_t count = std::min(left.size(), viewings_a_batch);
      co_await send(left.first(count));
      left = left.subspan(count);
    }
    table_.drop_idle(steady_now() - remembered_for);
  }
}

// A viewing that has stopped is reported once more. It is remembered, since it may be paused.
ViewingReporter::Batch ViewingReporter::take_due(Seconds now) {
  Batch due;
  watching_ = 0;
  table_.for_each([&](const std::shared_ptr<Viewing>& viewing) {
    viewing->clock.advance(now);
    const bool watching = viewing->clock.watching();
    if (!watching) {
      viewing->opening = {};
      for (Viewing::Lane& lane : viewing->lanes) lane.ahead.reset();
    }
    if (!has_begun(*viewing)) return;
    const bool has_news = now >= viewing->reported_at + between_reports;
    if (watching ? has_news : !viewing->reported_gone || viewing->reported_at == -forever) {
      due.push_back(viewing);
    }
    watching_ += watching ? 1 : 0;
  });
  return due;
}

// In a rush of newcomers, some go without a prediction.
void ViewingReporter::predict(const Batch& due) const {
  const Seconds until = steady_now() + time_for_predictions;
  for (const std::shared_ptr<Viewing>& viewing : due) {
    if (std::exchange(viewing->known_to_coordinator, true) || steady_now() > until) continue;
    const transfer::StoredVideo& video = *viewing->index->stored();
    if (video.layout.stripes().size() > most_stripes_simulated) continue;
    const player::Viewer viewer{.speed = viewing->clock.believed_rate(),
                                .rules = {.fetch = policy::Fetch::sequential},
                                .reading = {.routing = routing_, .seeds = {viewing->number}}};
    viewing->predicted_stall =
        player::predict_stall(cluster_, video, *viewing->index->as_played(), viewer);
  }
}

Task<> ViewingReporter::send(std::span<const std::shared_ptr<Viewing>> viewings) {
  if (cluster_.coordinators().silent()) co_return;
  proto::ReportViewingsRequest request;
  request.set_gateway(gateway_);
  const Seconds now = steady_now();
  for (const std::shared_ptr<Viewing>& viewing : viewings) {
    *request.add_viewings() = viewing->report();
    viewing->reported_at = now;
    viewing->reported_gone = !viewing->clock.watching();
  }
  const rpc::CallOptions options{.timeout = coordinator_patience};
  const auto reply = co_await cluster_.ask(proto::report_viewings, std::move(request), options,
                                           cluster::Retry::one_round);
  const bool answered = reply && std::cmp_equal(reply->advice_size(), viewings.size());
  for (int i = 0; const std::shared_ptr<Viewing>& viewing : viewings) {
    if (answered) {
      viewing->follow(reply->advice(i++));
    } else {
      viewing->reported_gone = false;
    }
  }
}

void ViewingReporter::collect(http::Metrics& metrics) const {
  metrics.gauge("millrace_gateway_viewers", "Viewers who are watching through it.", watching_);
  metrics.gauge("millrace_gateway_remembered_viewings", "Viewings that it keeps track of.",
                table_.size());
  metrics.counter("millrace_gateway_evicted_viewings_total",
                  "Viewings that it forgot to make room for new ones.", table_.evicted());
  metrics.counter("millrace_gateway_turned_away_total", "Viewers who were told to wait.",
                  turned_away_);
}

}  // namespace millrace::gateway
