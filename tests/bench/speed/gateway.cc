// The gateway beside nginx.
#include <thread>

#include "millrace/client/connection/cluster_file.h"
#include "millrace/tests/bench/speed/speed.h"
#include "millrace/tests/bench/speed/web.h"
#include "millrace/tests/support/results.h"

namespace millrace::bench {
namespace {

using test::TestCluster;

struct Rivals {
  explicit Rivals(const test::Words& options) : cluster(options) {}

  // Both sides' files are in the same state at the start.
  void race(Scorecard& scorecard, const std::string& what, const Runner& ours,
            const Runner& baseline, std::optional<double> reach = {}) const {
    const PinnedPages pinned = pin_in_page_cache(root.parent_path());
    bench::race(scorecard, what, ours, baseline, reach);
  }

  TestCluster cluster;
  std::filesystem::path root = store_videos(cluster, {});
  WebServer uncached = WebServer::gateway(cluster, "0");
  WebServer cached = WebServer::gateway(cluster, "512MiB");
  WebServer files = WebServer::nginx(cluster, root);
  WebServer proxy = WebServer::nginx_proxy(cluster, files);
};

// Reports the ratio of the medians, which should be at most `reach`.
void time_first_bytes(Scorecard& scorecard, const std::string& what, const WebServer& ours,
                      const WebServer& baseline, std::optional<double> reach = {}) {
  std::array<std::vector<double>, 2> times;
  for (int turn = 0; turn < 16; ++turn) {
    std::ranges::copy((turn % 2 == 0 ? ours : baseline).times_to_first_byte(),
                      std::back_inserter(times.at(turn % 2)));
  }
  const double ratio = percentile(times[0], 50) / percentile(times[1], 50);
  const std::string figure =
      fmt::format("{:.1f}: median {:.2f} ms, 99th percentile {:.2f} ms, against {:.2f} and {:.2f}",
                  ratio, percentile(times[0], 50), percentile(times[0], 99),
                  percentile(times[1], 50), percentile(times[1], 99));
  if (!reach) return Scorecard::note(what, figure);
  scorecard.target(what, figure, fmt::format("at most {}", *reach), ratio <= *reach);
}

// Requests that share a fetch flatter a gateway without a cache.
void note_shared_fetches(const WebServer& gateway) {
  const double shared = gateway.metric("millrace_gateway_cache_joins_total");
  const double fetched = gateway.metric("millrace_gateway_cache_misses_total");
  Scorecard::note("requests that shared a fetch, so far",
                  fmt::format("{:.2f}%", 100 * shared / (shared + fetched)));
}

pid_t a_chunk_server_of(const TestCluster& cluster) {
  const connection::ClusterFile cluster_file =
      test::must(connection::read_cluster_file(cluster.folder()));
  return std::ranges::find(cluster_file.processes, "origin", &connection::Process::role)->pid;
}

}  // namespace

void gateway(Scorecard& scorecard) {
  Rivals rivals({"--servers", "6"});
  rivals.race(scorecard, "cache off, to nginx's proxy", rivals.uncached.load(), rivals.proxy.load(),
              0.85);
  note_shared_fetches(rivals.uncached);
  time_first_bytes(scorecard, "first byte, cache off", rivals.uncached, rivals.proxy, 3);
  rivals.race(scorecard, "cached, to nginx", rivals.cached.load(), rivals.files.load(), 0.95);
  time_first_bytes(scorecard, "first byte, cached", rivals.cached, rivals.files);

  const Videos small{2, 2};
  store_videos(rivals.cluster, small, 100'000);
  rivals.race(scorecard, "segments of 100 kB, cache off", rivals.uncached.load(small),
              rivals.proxy.load(small));

  // Without two data shards, every segment takes the most decoding that the code can ask for.
  TestCluster wounded({"--servers", "6"});
  store_videos(wounded, {});
  const test::Words holders = wounded.holders("video-1");
  wounded.kill(holders[0]);
  wounded.kill(holders[1]);
  const PinnedPages pinned = pin_in_page_cache(wounded.folder());
  const WebServer degraded = WebServer::gateway(wounded, "0");
  rivals.race(scorecard, "two holders dead, to all alive", degraded.load(), rivals.uncached.load(),
              0.9);
}

void gateway_with_tls(Scorecard& scorecard) {
  const Rivals rivals({"--servers", "6", "--tls"});
  rivals.race(scorecard, "cache off, to nginx's proxy", rivals.uncached.load(), rivals.proxy.load(),
              0.85);
  rivals.race(scorecard, "cached, to nginx", rivals.cached.load(), rivals.files.load(), 0.95);
}

void large_store(Scorecard& scorecard) {
  const Videos videos{1, 10};
  const Rivals rivals({"--servers", "6"});
  const pid_t server = a_chunk_server_of(rivals.cluster);
  rivals.uncached.load()();
  const std::uint64_t with_one = memory_of(server).peak;
  store_videos(rivals.cluster, {2, videos.last});
  rivals.race(scorecard, "cache off, to nginx's proxy", rivals.uncached.load(videos),
              rivals.proxy.load(videos));
  Scorecard::note("a busy chunk server's peak memory",
                  fmt::format("{} MiB, against {} MiB with a tenth of the store",
                              memory_of(server).peak / mib, with_one / mib));

  rivals.race(scorecard, "1,000 connections, cache off", rivals.uncached.load(videos, 1000),
              rivals.proxy.load(videos, 1000), 0.85);
  note_shared_fetches(rivals.uncached);
  Scorecard::note(
      "peak memory with those",
      fmt::format("{} MiB in the gateway, {} MiB in a chunk server",
                  memory_of(rivals.uncached.pid()).peak / mib, memory_of(server).peak / mib));
  rivals.race(scorecard, "1,000 connections, cached", rivals.cached.load({}, 1000),
              rivals.files.load({}, 1000));

  constexpr Seconds rest{10};
  const Seconds before = cpu_time_of(server);
  std::this_thread::sleep_for(rest);
  const double busy = (cpu_time_of(server) - before) / rest;
  const std::uint64_t kept = memory_of(server).now;
  scorecard.target("a chunk server, idle after all that",
                   fmt::format("{} MiB, {:.3f}% of a core", kept / mib, 100 * busy), "60 MiB, 0.5%",
                   kept < 60 * mib && busy < 0.005);
}

}  // namespace millrace::bench
