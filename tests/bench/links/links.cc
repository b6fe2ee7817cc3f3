#include "millrace/tests/bench/links/links.h"

#include <future>
#include <numeric>

#include "millrace/tests/bench/links/crowd.h"
#include "millrace/tests/bench/links/delay_line.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"

namespace millrace::bench {
namespace {

constexpr std::size_t server_count = 12;
constexpr double mean_link = 1.6e6;
constexpr double all_links = server_count * mean_link;
constexpr std::size_t fastest = 2;

enum class Links { unequal, equal };
enum class Told { nothing, one_nominal_rate, true_rates };

double link_of(std::size_t server, Links links = Links::unequal) {
  return links == Links::equal ? mean_link : mean_link / 2 * static_cast<double>(server % 3 + 1);
}

std::vector<test::ShapedCluster::Server> servers_for(Links links, Told told) {
  test::must(test::enter_shaped_network());
  std::vector<test::ShapedCluster::Server> servers;
  for (std::size_t i = 0; i < server_count; ++i) {
    auto& server = servers.emplace_back(test::ShapedCluster::Server{link_of(i, links)});
    const double rate = told == Told::true_rates ? server.link : link_of(fastest);
    if (told != Told::nothing) server.flags = {"--rate", fmt::format("{:.0f}B/s", rate)};
  }
  return servers;
}

// Twelve servers with the crowd's videos, and a gateway.
struct Testbed {
  explicit Testbed(Told told = Told::nothing, Links links = Links::unequal,
                   const std::string& routing = "water-filling", const std::string& code = "4+6")
      : cluster(servers_for(links, told), {"--repair-after", "1s"}),
        gateway(cluster.start_gateway(routing)) {
    put_crowd_videos(cluster, code);
  }

  [[nodiscard]] Crowd crowd_at(double utilization, Seconds arrivals_last = Seconds(30)) const {
    return {gateway, utilization * all_links, arrivals_last};
  }

  // The highest utilization, in hundredths, at which at most 1% stall. It is above `passes` and
  // below `fails`, or else is one of those two.
  [[nodiscard]] double capacity(int passes, int fails, Crowd crowd) const {
    crowd.stop_past_one_percent = true;
    while (fails - passes > 1) {
      const int middle = (passes + fails) / 2;
      crowd.bytes_per_second = all_links * middle / 100;
      (watch(crowd).acceptable() ? passes : fails) = middle;
      test::wait_until("the queues have drained", [&] {
        const boost::json::object status = cluster.json({"status"});
        return std::ranges::all_of(status.at("servers").as_array(),
                                   [](auto& server) { return server.at("queued_chunks") == 0; });
      });
    }
    return passes / 100.0;
  }

  test::ShapedCluster cluster;
  std::uint16_t gateway;
};

template <class Work>
auto beside(Work work) {
  servers_for(Links::equal, Told::nothing);  // The network must be ours before a thread starts.
  return std::async(std::launch::async, std::move(work));
}

void sleep_for(Seconds time) { std::this_thread::sleep_for(time); }

void at_most_one_percent(Scorecard& scorecard, const std::string& what, const Stalls& stalls) {
  scorecard.target(what, stalls.text(), "at most 1%", stalls.acceptable());
}

void judge_rates(Scorecard& scorecard, const std::string& what,
                 const boost::json::object& listing) {
  double low = 0;
  double high = 0;
  for (std::size_t i = 0; const auto& server : listing.at("servers").as_array()) {
    const auto& measured = server.at("measured_bytes_per_s");
    const double error = (measured.is_null() ? 0 : test::number(measured)) / link_of(i++) - 1;
    low = std::min(low, error);
    high = std::max(high, error);
  }
  scorecard.target(what, fmt::format("{:+.1f}% to {:+.1f}%", 100 * low, 100 * high), "within 10%",
                   std::max(-low, high) <= 0.1);
}

// Returns how long that took, or `forever` after half a minute.
Seconds time_until(const std::function<bool()>& holds) {
  for (const Seconds start = steady_now(); steady_now() < start + Seconds(30);) {
    if (holds()) return steady_now() - start;
    sleep_for(Seconds(0.1));
  }
  return forever;
}

// By what the server sends in half a second: whether that is above its link's `share`.
bool sends_more_than(const Testbed& testbed, std::size_t server, double share) {
  const auto sent = [&] { return test::number(testbed.cluster.status_of(server, "served_bytes")); };
  const double before = sent();
  sleep_for(Seconds(0.5));
  return (sent() - before) / 0.5 > share * link_of(server);
}

void real_video_in_a_crowd(Scorecard& scorecard) {
  const Testbed testbed;
  constexpr Seconds length{20};
  const auto clip = test::make_clip(testbed.cluster.file("clip.mp4"), length.count(),
                                    {.size = "640x360", .extra = {"-b:v", "1500k"}});
  testbed.cluster.json({"put", clip, "--name", "clip"});
  auto crowd = beside([&] { return watch(testbed.crowd_at(0.85)); });
  sleep_for(Seconds(6));
  const std::string url =
      fmt::format("http://127.0.0.1:{}/videos/clip/index.m3u8", testbed.gateway);
  const Seconds took = time_of([&] { test::ffmpeg({"-re", "-i", url, "-f", "null", "-"}); });
  const bool same = test::frame_hashes(url) == test::frame_hashes(clip);
  scorecard.target("ffmpeg plays 20 s of video at 0.85",
                   fmt::format("in {:.1f} s; of the crowd, {}", took.count(), crowd.get().text()),
                   "every frame, within 21 s", same && took < length + Seconds(1));
}

void link_drops(Scorecard& scorecard) {
  const Testbed testbed;
  const auto measured = [&] {
    const auto rate = testbed.cluster.status_of(fastest, "measured_bytes_per_s");
    return rate.is_null() ? link_of(fastest) : test::number(rate);
  };
  auto crowd = beside([&] { return watch(testbed.crowd_at(0.7, Seconds(90))); });
  sleep_for(Seconds(20));
  testbed.cluster.set_link(fastest, link_of(fastest) / 10);
  const Seconds noticed = time_until([&] { return measured() < link_of(fastest) / 5; });
  sleep_for(Seconds(60) - noticed);
  testbed.cluster.set_link(fastest, link_of(fastest));
  const Seconds back = time_until([&] { return sends_more_than(testbed, fastest, 0.5); });
  at_most_one_percent(scorecard, "the fastest link drops for a minute", crowd.get());
  scorecard.target("  it is measured anew after", format_duration(noticed), "2 s",
                   noticed <= Seconds(2));
  scorecard.target("  it is back in use after", format_duration(back), "10 s", back <= Seconds(10));
}

void disk_crawls(Scorecard& scorecard) {
  const Testbed testbed;
  auto crowd = beside([&] { return watch(testbed.crowd_at(0.7, Seconds(50))); });
  sleep_for(Seconds(12));
  testbed.cluster.set_disk_crawling(fastest, true);
  const Seconds avoided = time_until([&] { return !sends_more_than(testbed, fastest, 0.25); });
  sleep_for(Seconds(28) - avoided);
  testbed.cluster.set_disk_crawling(fastest, false);
  const Seconds back = time_until([&] { return sends_more_than(testbed, fastest, 0.5); });
  at_most_one_percent(scorecard, "one disk takes 200 ms a read", crowd.get());
  scorecard.target("  it is avoided after", format_duration(avoided), "2 s", avoided <= Seconds(2));
  scorecard.target("  it is back in use after", format_duration(back), "10 s", back <= Seconds(10));
}

// They come through a gateway of their own, whose path from each server carries 20 kB/s.
void slow_readers(Scorecard& scorecard) {
  Testbed testbed;
  const std::string far_away = "127.0.0.3";
  for (std::size_t i = 0; i < server_count; ++i) testbed.cluster.set_path(i, far_away, 20e3);
  Crowd slow = testbed.crowd_at(0.07);
  slow.gateway = testbed.cluster.start_gateway("water-filling", far_away);
  auto others = beside([&] { return watch(testbed.crowd_at(0.7)); });
  sleep_for(Seconds(3));
  const Stalls their_own = watch(slow);
  at_most_one_percent(scorecard, "beside a tenth of very slow readers", others.get());
  Scorecard::note("  of those themselves", their_own.text());
  judge_rates(scorecard, "  measured rates afterwards", testbed.cluster.json({"status"}));
}

void server_is_rebuilt(Scorecard& scorecard) {
  const Testbed testbed;
  auto crowd = beside([&] { return watch(testbed.crowd_at(0.7, Seconds(40))); });
  sleep_for(Seconds(10));
  testbed.cluster.kill(1);
  sleep_for(Seconds(30));
  const boost::json::value status = testbed.cluster.json({"status"});
  const double rebuilt = test::number(status.at_pointer("/safety/rebuilt_shards"));
  at_most_one_percent(scorecard, "a dead server is being rebuilt", crowd.get());
  scorecard.target("  shards rebuilt among the viewers", fmt::format("{}", rebuilt), "some",
                   rebuilt > 0);
}

// The crowd, as a scenario.
std::filesystem::path write_scenario(const Testbed& testbed) {
  auto file = testbed.cluster.file("crowd.toml");
  test::must(write_file(
      file, fmt::format("speed = {}\ncatalog.videos = {}\ncatalog.length = \"{}s\"\n"
                        "catalog.bitrate = \"{}B/s\"\nload.viewers = 4000\n"
                        "load.utilization = 0.8\nload.fetch = \"sequential\"\n",
                        crowd_speed, crowd_videos, 4 * crowd_segments, crowd_segment_bytes / 4)));
  return file;
}

}  // namespace

void links(Scorecard& scorecard) {
  for (const Told told : {Told::nothing, Told::one_nominal_rate}) {
    const Testbed testbed(told);
    const std::string what = told == Told::nothing ? "no --rate" : "one nominal --rate";
    at_most_one_percent(scorecard, what + ", at 0.85", watch(testbed.crowd_at(0.85)));
    judge_rates(scorecard, "  measured rates afterwards", testbed.cluster.json({"status"}));
    Scorecard::note("  at 0.92", watch(testbed.crowd_at(0.92)).text());
    if (told != Told::nothing) continue;
    judge_rates(scorecard, "  rates by calibrate", testbed.cluster.json({"calibrate"}));
  }
  real_video_in_a_crowd(scorecard);

  const Testbed far;
  const DelayLine delay(far.cluster, server_count, Seconds(0.02), Seconds(0.005));
  Scorecard::note("20 ms of delay with jitter, at 0.85", watch(far.crowd_at(0.85)).text());
  Scorecard::note("  at 0.92", watch(far.crowd_at(0.92)).text());
  judge_rates(scorecard, "  measured rates afterwards", far.cluster.json({"status"}));
}

void links_with_faults(Scorecard& scorecard) {
  link_drops(scorecard);
  disk_crawls(scorecard);
  slow_readers(scorecard);
  server_is_rebuilt(scorecard);
}

void links_predicted(Scorecard& scorecard) {
  const auto poisson_capacity = [](const Testbed& testbed) {
    Crowd crowd = testbed.crowd_at(0, Seconds(60));
    crowd.poisson = true;
    return testbed.capacity(62, 94, crowd);
  };
  auto told = beside([&] { return poisson_capacity(Testbed(Told::true_rates)); });
  const Testbed testbed;
  testbed.cluster.json({"calibrate", "--parallel", "4"});
  const double real = poisson_capacity(testbed);
  const double with_true_rates = told.get();
  scorecard.target(
      "capacity with Poisson arrivals",
      fmt::format("{:.2f}, and {:.2f} when told the true rates", real, with_true_rates),
      "at most 0.03 less", with_true_rates - real < 0.035);
  const auto answer = testbed.cluster.json({"capacity", write_scenario(testbed), "--measured"});
  const double predicted = test::number(answer.at("arrivals_per_s")) * crowd_speed *
                           crowd_segments * crowd_segment_bytes / all_links;
  scorecard.target("capacity --measured", fmt::format("{:.2f}", predicted), "within 10% of that",
                   std::abs(predicted - real) <= 0.1 * real);
}

// The four policies run side by side, each on a cluster of its own.
void links_baselines(Scorecard& /*scorecard*/) {
  for (const Links links : {Links::unequal, Links::equal}) {
    std::vector<std::pair<std::string, std::future<double>>> searches;
    for (const char* routing : {"water-filling", "fixed", "one-extra", "all-holders"}) {
      searches.emplace_back(routing, beside([=] {
                              const Testbed testbed(Told::nothing, links, routing);
                              return testbed.capacity(36, 100, testbed.crowd_at(0));
                            }));
    }
    for (auto& [routing, capacity] : searches) {
      Scorecard::note(
          fmt::format("{} links, {}", links == Links::equal ? "equal" : "unequal", routing),
          fmt::format("{:.2f}", capacity.get()));
    }
  }
}

}  // namespace millrace::bench
