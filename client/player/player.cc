#include "millrace/client/player/player.h"

#include <queue>

#include "millrace/client/player/reporter.h"

namespace millrace::player {
namespace {

constexpr Seconds show_interval{0.1};  // These three are on the real clock.
constexpr Seconds shortest_report_interval{0.1};
constexpr Seconds longest_report_interval{2};

std::shared_ptr<const sim::Segments> segments_for(const transfer::StoredVideo& video,
                                                  const Timeline& timeline, policy::Fetch fetch) {
  if (timeline.ladder) return timeline.ladder;
  const records::Schedule& schedule = timeline.schedule;
  return std::make_shared<sim::Segments>(sim::segments_of(
      stripe_bytes(video.layout, schedule), schedule.offsets, schedule.length, fetch));
}

transfer::ReadOptions read_options(const Viewer& viewer, const policy::Ladder& ladder) {
  transfer::ReadOptions options = viewer.reading;
  options.lease = viewer.lease;
  auto& newcomer = options.newcomer.emplace();
  newcomer.set_startup_delay_s((viewer.rules.startup_delay / viewer.speed).count());
  newcomer.set_buffer_s((viewer.rules.buffer / viewer.speed).count());
  newcomer.set_video_length_s((ladder.length / viewer.speed).count());
  if (policy::fetch_for(ladder, viewer.rules) == policy::Fetch::sequential) {
    newcomer.set_segment_length_s((ladder.mean_duration() / viewer.speed).count());
  }
  if (viewer.admission) newcomer.set_admission(*viewer.admission);
  return options;
}

class Player {
 public:
  Player(cluster::Cluster& cluster, const std::shared_ptr<transfer::StoredVideo>& video,
         const Timeline& timeline, const Viewer& viewer, const Show& show)
      : video_(*video),
        timeline_(timeline),
        viewer_(viewer),
        show_(show),
        segments_(segments_for(*video, timeline, viewer.rules.fetch)),
        ladder_(segments_->ladder),
        controller_(ladder_, viewer.rules, Seconds(0), viewer.reading.seeds),
        link_(viewer.link),
        reader_(cluster, video, read_options(viewer, ladder_)),
        reporter_(cluster) {
    if (viewer.keep_history) controller_.keep_history();
  }

  Player(const Player&) = delete;
  ~Player() { report(true); }

  Task<Result<Viewing>> play() {
    while (true) {
      deliver_what_has_come();
      if (const Status asked = co_await request_what_is_due(); !asked) co_return asked.error();
      if (viewer_.lease && controller_.done(now())) viewer_.lease->end();
      if (now() >= end()) break;
      if (show_) show_(moment());
      if (steady_now() >= next_report_) report(false);

      const auto decoded = co_await reader_.next(next_wake());
      if (!decoded) co_return decoded.error();
      if (!*decoded) continue;
      const std::size_t number = (*decoded)->number;
      on_link_.emplace(link_.carry(segments_->stripe_bytes[number], now()), number);
    }
    viewing_.experience = controller_.experience(now());
    viewing_.counts = reader_.counts();
    viewing_.edge_bytes = reader_.edge_bytes();
    viewing_.lost = viewer_.lease && viewer_.lease->lost();
    viewing_.handed_over = viewer_.lease && viewer_.lease->handed_over();
    co_return viewing_;
  }

 private:
  using Arrival = std::pair<Seconds, std::size_t>;

  [[nodiscard]] Seconds now() const { return (steady_now() - viewer_.start) * viewer_.speed; }
  [[nodiscard]] Seconds real(Seconds moment) const {
    return viewer_.start + moment / viewer_.speed;
  }

  // As far as it is known yet.
  [[nodiscard]] Seconds end() const {
    const policy::Playout& playout = controller_.playout();
    if (!playout.complete()) return controller_.leaves_at();
    return show_ ? std::min(controller_.leaves_at(), playout.time_at(ladder_.length)) : -forever;
  }

  [[nodiscard]] Seconds next_wake() const {
    Seconds wake = std::min(controller_.next_request(), end());
    if (!on_link_.empty()) wake = std::min(wake, on_link_.top().first);
    return std::min({real(wake), next_report_, show_ ? steady_now() + show_interval : forever});
  }

  Task<Status> request_what_is_due() {
    const auto& stored = timeline_.ladder ? timeline_.ladder_stripes : timeline_.schedule.stripes;
    std::vector<transfer::StripeRequest> wanted;
    controller_.set_ceiling(reporter_.ceiling());
    for (Seconds due; (due = controller_.next_request()) <= now() && !controller_.done(now());) {
      const bool cached =
          ladder_.offsets[controller_.playout().requested()] < viewer_.cached_prefix;
      const policy::SegmentRequest request = controller_.take_request(cached ? due : now());
      const sim::Segments::Range stripes = segments_->stripes_of(request);
      assembly_.expect(stripes);
      for (std::size_t number = stripes.begin; number < stripes.end; ++number) {
        if (cached) {
          arrive(number, due);
        } else {
          wanted.push_back({number, stored[number], real(request.deadline)});
        }
      }
    }
    co_return co_await reader_.request(std::move(wanted));
  }

  void deliver_what_has_come() {
    for (; !on_link_.empty() && on_link_.top().first <= now(); on_link_.pop()) {
      const auto [when, number] = on_link_.top();
      if (!controller_.done(when)) arrive(number, when);
    }
  }

  void arrive(std::size_t number, Seconds when) {
    const auto bytes = assembly_.add(segments_->stripe_bytes[number]);
    if (!bytes) return;
    const std::size_t segment = segments_->segment_of[number];
    const Seconds waited = controller_.arrive(segment, *bytes, when);
    if (waited == Seconds(0)) return;
    const Seconds position = ladder_.offsets[segment];
    auto& stalls = viewing_.stalls;
    if (stalls.empty() || stalls.back().position != position) stalls.push_back({position, {}});
    stalls.back().length += waited;
    next_report_ = -forever;
  }

  [[nodiscard]] Moment moment() const { return moment_of(controller_, now(), ladder_.length); }

  // A viewer with a choice of renditions needs a fresh ceiling for every segment.
  [[nodiscard]] Seconds report_interval() const {
    if (!timeline_.ladder) return longest_report_interval;
    return std::clamp(ladder_.mean_duration() / viewer_.speed / 2, shortest_report_interval,
                      longest_report_interval);
  }

  void report(bool finished) {
    next_report_ = steady_now() + report_interval();
    const Moment present = moment();
    proto::ViewingReport news;
    news.set_viewing(id_);
    news.set_video(video_.record.name());
    news.set_length_s(ladder_.length.count());
    news.set_position_s(std::max(0.0, present.position.count()));
    news.set_stall_s(present.stall.count());
    if (viewer_.predicted_stall) news.set_predicted_stall_s(viewer_.predicted_stall->count());
    news.set_finished(finished);
    news.set_segments(controller_.playout().playable());
    news.set_segment_length_s(ladder_.mean_duration().count());
    news.set_buffer_s(present.buffered.count());
    if (const auto startup = controller_.startup()) news.set_startup_s(startup->count());
    news.set_bitrate_bit_per_s(present.bit_per_s);
    if (timeline_.ladder) {
      news.mutable_ladder_bit_per_s()->Add(ladder_.bitrates.begin(), ladder_.bitrates.end());
    }
    news.set_playback_rate(viewer_.speed);
    if (viewer_.guidance) news.set_guidance(*viewer_.guidance);
    const bool at_edge = viewer_.lease && viewer_.lease->peer() != nullptr;
    news.set_offload(at_edge || controller_.playout().complete() ? 1 : 0);
    reporter_.send(news);
  }

  const transfer::StoredVideo& video_;
  const Timeline& timeline_;
  const Viewer& viewer_;
  const Show& show_;
  std::shared_ptr<const sim::Segments> segments_;
  const policy::Ladder& ladder_;
  policy::StreamController controller_;
  policy::ViewerLink link_;
  transfer::StripeReader reader_;
  Reporter reporter_;
  sim::SegmentAssembly assembly_;
  std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> on_link_;
  Viewing viewing_;
  std::uint64_t id_ = fresh_seed();
  Seconds next_report_ = -forever;
};

}  // namespace

Moment moment_of(const policy::StreamController& controller, Seconds now, Seconds length) {
  const Seconds waiting = controller.waiting(now);
  return {.position = std::min(controller.playout().position(now), length),
          .buffered = controller.buffered(now),
          .stall = controller.playout().stall() + waiting,
          .stalled = waiting > Seconds(0),
          .bit_per_s = controller.bit_per_s(),
          .length = length};
}

Task<std::shared_ptr<transfer::EdgeLease>> lease_edge(cluster::Cluster& cluster,
                                                      const transfer::StoredVideo& video,
                                                      const Timeline& timeline,
                                                      const Viewer& viewer) {
  if (viewer.cached_prefix > timeline.schedule.offsets.back()) co_return nullptr;
  co_return co_await transfer::EdgeLease::take(cluster, video, {.seed = viewer.reading.seeds.seed});
}

Task<Result<Viewing>> watch(cluster::Cluster& cluster, std::shared_ptr<transfer::StoredVideo> video,
                            const Timeline& timeline, Viewer viewer, Show show) {
  if (!viewer.lease) viewer.lease = co_await lease_edge(cluster, *video, timeline, viewer);
  Player player(cluster, video, timeline, viewer, show);
  co_return co_await player.play();
}

}  // namespace millrace::player
