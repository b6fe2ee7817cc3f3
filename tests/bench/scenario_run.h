// Runs a command that takes a scenario, and reads its figures.
#pragma once

#include <boost/json/parse.hpp>

#include "millrace/tests/cluster/support/test_cluster.h"

namespace millrace::bench {

struct Outcome {
  boost::json::value json;
  std::uint64_t peak_memory;

  [[nodiscard]] double at(std::string_view pointer) const {
    return test::number(json.at_pointer(pointer));
  }
  [[nodiscard]] bool kept_pace() const { return json.at("kept_pace").as_bool(); }
};

// `words` are the command, the scenario and any flags. Each of the settings is for --set.
inline Outcome run_scenario(test::Words words, const test::Words& settings) {
  words.emplace_back("--json");
  for (const std::string& setting : settings) words.insert(words.end(), {"--set", setting});
  const Finished finished = test::millrace(words);
  if (finished.status != 0) throw std::runtime_error(finished.errors);
  return {boost::json::parse(finished.output), finished.peak_memory};
}

inline Outcome on_the_testbed(const std::string& command, const test::Words& settings,
                              const test::Words& flags = {}) {
  return run_scenario(test::joined({command, MILLRACE_BENCH_FOLDER "/unequal_servers.toml"}, flags),
                      settings);
}

}  // namespace millrace::bench
