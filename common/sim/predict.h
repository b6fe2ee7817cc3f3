// What will happen in a world, by formula where one covers it and by simulation elsewhere.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "millrace/common/model/predict.h"
#include "millrace/common/sim/simulate.h"
#include "millrace/common/sim/summary.h"

namespace millrace::sim {

struct Predictions {
  // A figure that does not exist, because the queues grow without end, is left out.
  std::optional<model::Stall> estimate{};
  std::optional<model::Stall> bound{};
  std::optional<model::Stall> published_bound{};

  // If there is any, the estimate is the simulator's, and the bounds are not proven: they are those
  // of the same world without these things.
  std::vector<std::string> beyond_the_model{};

  std::vector<double> utilizations{};     // Of each server, before any event.
  std::vector<std::string> overloaded{};  // Their names.

  // With a ladder there are no bounds, the utilizations are those of the top rendition, and a
  // server is overloaded only if the lowest is too much for it.
  std::optional<Quality> quality{};

  [[nodiscard]] bool by_formula() const { return beyond_the_model.empty(); }
};

// Simulates the world if that is needed, unless the caller has done so and passes the run.
Result<Predictions> predict(const World& world, const Run* simulated = nullptr,
                            const SimulateOptions& options = {});

// The names of the servers that are offered more work than they can do, even if everyone takes the
// lowest rendition. This takes no time.
Result<std::vector<std::string>> overloaded_servers(const World& world);

// The formula's share of viewers who stall for each threshold or longer. Empty where it has none.
std::vector<double> predicted_tails(const World& world, std::span<const Seconds> thresholds);

}  // namespace millrace::sim
