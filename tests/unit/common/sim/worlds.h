// Scenarios and worlds for the simulator's tests.
#pragma once

#include <string>
#include <vector>

#include "millrace/common/base/files.h"
#include "millrace/common/sim/resolve.h"
#include "millrace/common/sim/simulate.h"
#include "millrace/common/sim/summary.h"
#include "millrace/tests/support/results.h"

namespace millrace::sim {

using test::failure;
using test::must;
using testing::AllOf;
using testing::HasSubstr;

// Six of the storage nodes that Al-Abbasi and Aggarwal measured, twice over, under their model.
inline const std::string measured_servers = R"(
servers = { count = 12, shift = "10ms", chunk_rate = [18.2298, 24.0552, 11.8750, 17.0526, 26.1912, 23.9059] }
catalog = { videos = 12, code = "4+6", segment = "4s", bitrate = "8kbit/s", length = "600s" }
load = { utilization = 0.3, viewers = 2000, buffer = "all", tail_threshold = "30s" }
policy = { placement = "cyclic", routing = "random", hedging = false }
)";

// The same servers under the default policies, with videos of many lengths.
inline const std::string streaming_servers = R"(
speed = 20
servers = { count = 12, shift = "10ms", chunk_rate = [18.2298, 24.0552, 11.8750, 17.0526, 26.1912, 23.9059] }
catalog = { videos = 1000, length = { pareto_shape = 2, pareto_scale = "300s", max = "2h" } }
load = { utilization = 0.75, viewers = 2000 }
policy = { placement = "random" }
)";

struct Files {
  ScratchFolder folder = must(ScratchFolder::make());

  [[nodiscard]] std::filesystem::path write(const std::string& name, std::string_view text) const {
    must(must(File::create(folder.path() / name)).append(text));
    return folder.path() / name;
  }

  [[nodiscard]] Result<Scenario> read(std::string_view text,
                                      const std::vector<std::string>& overrides = {}) const {
    return read_scenario(write("s.toml", text), overrides);
  }
};

inline World world_of(std::string_view text, const std::vector<std::string>& overrides = {}) {
  return must(resolve(must(Files().read(text, overrides))));
}

inline Summary summary_of(const World& world) { return summarize(world, must(simulate(world))); }

// Small enough to work out on paper. Every server takes one second a chunk and has one shard of the
// one video, which has a stripe every ten seconds. One viewer comes at zero and waits for nothing.
inline World paper_world(Code code, std::size_t stripes) {
  World world{.viewers = {{}},
              .rules = {.startup_delay = Seconds(0), .buffer = forever},
              .routing = must(policy::find_routing("fixed"))};
  Video video{.name = "v", .code = code, .length = Seconds(10 * stripes)};
  for (std::size_t i = 0; i < code.width(); ++i) {
    world.servers.push_back({.name = std::to_string(i), .throttle = {.shift = Seconds(1)}});
    video.shards.push_back({.server = i});
  }
  for (std::size_t i = 0; i < stripes; ++i) {
    video.stripe_bytes.push_back(1000);
    video.stripe_offsets.emplace_back(10 * i);
  }
  world.videos = {video};
  return world;
}

}  // namespace millrace::sim
