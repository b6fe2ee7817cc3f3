#include <fmt/format.h>

#include <map>

#include "millrace/client/sites/answer.h"
#include "millrace/client/sites/drawing.h"

namespace millrace::sites {
namespace {

constexpr std::size_t most_plotted_replicas = 10;

report::Axis delay_axis(const topology::Network& network) {
  return {.label = fmt::format("Delay ({})", name_of(network.metric()))};
}

report::Plot delay_distribution(const Answer& answer) {
  const siting::Problem& problem = answer.problem;
  std::map<double, double> shares;
  for (std::size_t k = 0; const siting::Object& object : problem.objects) {
    const std::vector<double> delays = problem.delays_to(answer.plan.placement[k++]);
    for (const std::size_t node : problem.viewers) shares[delays[node]] += object.demand[node];
  }
  report::Series series{.name = "This plan"};
  for (double below = 0; const auto& [delay, share] : shares) {
    series.points.push_back({delay, below});
    series.points.push_back({delay, below += share});
  }
  return {.title = "Requests within a delay",
          .x = delay_axis(*problem.network),
          .y = {.label = "Share of requests", .percent = true, .most = 1},
          .series = {series},
          .moments = {{answer.plan.figures.mean, "mean"}}};
}

// Figure 2 of the paper.
report::Plot delay_against_replicas(const Answer& answer, const siting::SearchBudget& budget) {
  const siting::Problem whole = answer.problem.undivided();
  const auto chosen = static_cast<std::size_t>(answer.plan.figures.sites);
  const std::size_t last =
      std::min(whole.sites.size(), std::max(most_plotted_replicas, chosen + 2));
  const std::size_t first = last - std::min(last, most_plotted_replicas) + 1;
  report::Plot plot{.title = "What more replicas would give",
                    .x = {.label = "Full replicas"},
                    .y = delay_axis(*whole.network),
                    .series = {{"Least mean delay", {}, report::Stroke::line_and_dots},
                               {"Least worst delay", {}, report::Stroke::line_and_dots}}};
  bool proven = true;
  for (std::size_t replicas = first; replicas <= last && !budget.spent(); ++replicas) {
    for (std::size_t i = 0;
         const siting::Measure least : {&siting::Figures::mean, &siting::Figures::worst}) {
      siting::Goal goal{.least = least};
      goal.limits.sites = static_cast<double>(replicas);
      const double solves_left = 2 * static_cast<double>(last - replicas + 1);
      const siting::Found found = optimize(whole, goal, budget.part(1 / solves_left));
      proven &= found.proven;
      const double delay =
          found.placement ? figures_of(whole, *found.placement).*least : siting::unlimited;
      plot.series[i++].points.push_back({goal.limits.sites, delay});
    }
  }
  plot.caption = proven ? "Each point is the optimum of its own."
                        : "Each point is the best that a short search found.";
  return plot;
}

}  // namespace

report::Page page_of(const Answer& answer, const std::string& file_name,
                     const siting::SearchBudget& budget) {
  const siting::Plan& plan = answer.plan;
  const topology::Metric metric = answer.problem.network->metric();
  report::Page page{.title = "Sites in " + file_name,
                    .subtitle = question_of(answer),
                    .headlines = {{"Sites", fmt::format("{}", plan.figures.sites)},
                                  {"Mean delay", format_delay(plan.figures.mean, metric)},
                                  {"Worst delay", format_delay(plan.figures.worst, metric)},
                                  {"Cost", report::format_figure(plan.figures.cost)}},
                    .sections = {draw_network(answer)}};
  for (report::Table& table : tables_of(answer)) page.sections.emplace_back(std::move(table));
  page.sections.emplace_back(delay_distribution(answer));
  report::Plot curve = delay_against_replicas(answer, budget);
  const auto found = [](report::Point point) { return point.y != siting::unlimited; };
  if (std::ranges::any_of(curve.series.front().points, found))
    page.sections.emplace_back(std::move(curve));
  return page;
}

}  // namespace millrace::sites
