#include "millrace/client/player/player.h"

#include <queue>

namespace millrace::player {
namespace {

constexpr Seconds show_interval{0.1};  // These two are on the real clock.
constexpr Seconds report_interval{2};

transfer::ReadOptions read_options(const Viewer& viewer, Seconds length) {
  transfer::ReadOptions options = viewer.reading;
  options.lease = viewer.lease;
  auto& newcomer = options.newcomer.emplace();
  newcomer.set_startup_delay_s((viewer.rules.startup_delay / viewer.speed).count());
  newcomer.set_buffer_s((viewer.rules.buffer / viewer.speed).count());
  newcomer.set_video_length_s((length / viewer.speed).count());
  if (viewer.admission) newcomer.set_admission(*viewer.admission);
  return options;
}

class Player {
 public:
  Player(cluster::Cluster& cluster, const std::shared_ptr<transfer::StoredVideo>& video,
         const records::Schedule& schedule, const Viewer& viewer, const Show& show)
      : cluster_(cluster),
        video_(*video),
        schedule_(schedule),
        viewer_(viewer),
        show_(show),
        playout_(schedule.offsets, viewer.rules, Seconds(0)),
        reader_(cluster, video, read_options(viewer, schedule.length)) {}

  Player(const Player&) = delete;
  ~Player() { report(true); }

  Task<Result<Viewing>> play() {
    while (true) {
      if (const Status asked = co_await request_what_is_due(); !asked) co_return asked.error();
      deliver_what_has_come();
      if (viewer_.lease && playout_.complete()) viewer_.lease->end();
      if (playout_.complete() && (!show_ || playout_.position(now()) >= schedule_.length)) break;
      if (show_) show_(moment());
      if (steady_now() >= reported_ + report_interval) report(false);

      const auto decoded = co_await reader_.next(next_wake());
      if (!decoded) co_return decoded.error();
      if (*decoded) last_hop_.emplace(now() + hop_time((*decoded)->number), (*decoded)->number);
    }
    viewing_.stall = playout_.stall();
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

  [[nodiscard]] Seconds hop_time(std::size_t number) const {
    return policy::last_hop_time(video_.layout.stripes()[schedule_.stripes[number]].size,
                                 viewer_.last_hop_rate);
  }

  [[nodiscard]] Seconds next_wake() const {
    Seconds wake = playout_.next_request();
    if (!last_hop_.empty()) wake = std::min(wake, last_hop_.top().first);
    if (playout_.complete()) wake = now() + schedule_.length - playout_.position(now());
    return std::min(real(wake), show_ ? steady_now() + show_interval : reported_ + report_interval);
  }

  Task<Status> request_what_is_due() {
    std::vector<transfer::StripeRequest> wanted;
    for (Seconds due; (due = playout_.next_request()) <= now();) {
      const std::size_t number = playout_.take_request();
      if (number < viewer_.cached_stripes) {
        arrive(number, due);
      } else {
        wanted.push_back({number, schedule_.stripes[number], real(playout_.deadline(number))});
      }
    }
    co_return co_await reader_.request(std::move(wanted));
  }

  void deliver_what_has_come() {
    for (; !last_hop_.empty() && last_hop_.top().first <= now(); last_hop_.pop()) {
      arrive(last_hop_.top().second, last_hop_.top().first);
    }
  }

  void arrive(std::size_t number, Seconds when) {
    const Seconds position = schedule_.offsets[number];
    if (position == Seconds(0)) viewing_.first_segment = when;
    viewing_.last_segment = std::max(viewing_.last_segment, when);
    const Seconds waited = playout_.arrive(number, when);
    if (waited == Seconds(0)) return;
    auto& stalls = viewing_.stalls;
    if (stalls.empty() || stalls.back().position != position) stalls.push_back({position, {}});
    stalls.back().length += waited;
    reported_ = -forever;
  }

  [[nodiscard]] Moment moment() const {
    const Seconds position = std::min(playout_.position(now()), schedule_.length);
    const std::size_t next = playout_.playable();
    const Seconds edge = playout_.complete() ? schedule_.length : schedule_.offsets[next];
    const Seconds waiting =
        playout_.complete() ? Seconds(0) : std::max(now() - playout_.deadline(next), Seconds(0));
    return {position, edge - std::max(position, Seconds(0)), playout_.stall() + waiting,
            waiting > Seconds(0)};
  }

  void report(bool finished) {
    reported_ = steady_now();
    const Moment present = moment();
    proto::ViewingReport news;
    news.set_viewing(id_);
    news.set_video(video_.record.name());
    news.set_length_s(schedule_.length.count());
    news.set_position_s(std::max(0.0, present.position.count()));
    news.set_stall_s(present.stall.count());
    if (viewer_.predicted_stall) news.set_predicted_stall_s(viewer_.predicted_stall->count());
    news.set_finished(finished);
    if (!cluster_.loop().abandoned())
      cluster_.coordinator().send_one_way(proto::report_viewing, news);
  }

  cluster::Cluster& cluster_;
  const transfer::StoredVideo& video_;
  const records::Schedule& schedule_;
  const Viewer& viewer_;
  const Show& show_;
  policy::Playout playout_;
  transfer::StripeReader reader_;
  std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> last_hop_;
  Viewing viewing_;
  std::uint64_t id_ = fresh_seed();
  Seconds reported_ = -forever;
};

}  // namespace

Task<std::shared_ptr<transfer::EdgeLease>> lease_edge(cluster::Cluster& cluster,
                                                      const transfer::StoredVideo& video,
                                                      const records::Schedule& schedule,
                                                      const Viewer& viewer) {
  if (viewer.cached_stripes >= schedule.stripes.size()) co_return nullptr;
  co_return co_await transfer::EdgeLease::take(cluster, video, {.seed = viewer.reading.seeds.seed});
}

Task<Result<Viewing>> watch(cluster::Cluster& cluster, std::shared_ptr<transfer::StoredVideo> video,
                            const records::Schedule& schedule, Viewer viewer, Show show) {
  if (!viewer.lease) viewer.lease = co_await lease_edge(cluster, *video, schedule, viewer);
  Player player(cluster, video, schedule, viewer, show);
  co_return co_await player.play();
}

}  // namespace millrace::player
