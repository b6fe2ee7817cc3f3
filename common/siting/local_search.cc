// A good placement, quickly: for the exact search to beat, and to fall back on when time is up.
#include <array>
#include <cmath>

#include "millrace/common/siting/search.h"

namespace millrace::siting {
namespace {

constexpr std::size_t no_site = std::numeric_limits<std::size_t>::max();
constexpr int most_passes = 100;
constexpr Seconds grace_for_a_first_placement{2};

// Compared in this order, and less is better: resources over their limits, viewers out of reach,
// delay over its limits, the goal's measure, the mean delay, storage.
using Rank = std::array<double, 6>;

bool ranks_before(const Rank& a, const Rank& b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (std::abs(a[i] - b[i]) > 1e-10 * std::abs(b[i]) + 1e-13) return a[i] < b[i];
  }
  return false;
}

double excess(double figure, double limit) {
  return within(figure, limit + 1e-13) ? 0 : (figure - limit) / (limit > 0 ? limit : 1);
}

// The part of the figures that comes from one object's viewers, of those who are in reach.
struct Service {
  double stranded = 0;
  double mean = 0;
  double tail = 0;
  double paid = 0;
};

struct Move {
  std::size_t object = 0;
  std::size_t from = no_site;
  std::size_t to = no_site;
  Rank rank{};
};

class LocalSearch {
 public:
  LocalSearch(const Problem& problem, const Goal& goal, const SearchBudget& budget, Placement start)
      : problem_(problem), goal_(goal), effort_(budget), placement_(std::move(start)) {
    placement_.resize(problem.objects.size());
    bytes_ = bytes_at_sites(problem, placement_);
    totals_ = figures_of(problem, placement_);
    totals_.mean = totals_.tail = 0;
    for (std::size_t k = 0; k < placement_.size(); ++k) {
      const std::vector<double> delays = problem.delays_to(placement_[k]);
      const Service& service = services_.emplace_back(service_of(k, delays, delays));
      stranded_ += service.stranded;
      totals_.mean += service.mean;
      totals_.tail += service.tail;
    }
  }

  // Adds the copies that do most for their size. A copy does less the later it comes, so an
  // object's last gain bounds its next, and only the most promising is looked at again.
  void grow() {
    std::vector<double> gains(placement_.size(), unlimited);
    while (!effort_.spent(grace_for_a_first_placement)) {
      const auto best = std::ranges::max_element(gains);
      if (*best == 0) return;
      const auto object = static_cast<std::size_t>(best - gains.begin());
      const Move move = best_move(object, no_site, true);
      *best =
          std::max(0.0, shortfall(rank()) - shortfall(move.rank)) / problem_.objects[object].size;
      if (*best > 0 && *best == std::ranges::max(gains)) make(move);
    }
  }

  void descend(bool may_add) {
    for (int pass = 0, moves = 1; moves > 0 && pass < most_passes; ++pass) {
      moves = 0;
      for (std::size_t object = placement_.size(); object-- > 0;) {
        std::vector<std::size_t> sources = placement_[object];
        if (may_add) sources.push_back(no_site);
        for (const std::size_t from : sources) {
          if (effort_.spent()) return;
          const Move move = best_move(object, from, true);
          if (!ranks_before(move.rank, rank())) continue;
          make(move);
          ++moves;
        }
      }
    }
  }

  // Drops the copy of the first object that is missed least, whatever the limits say.
  void thin_out() {
    std::optional<Move> best;
    for (const std::size_t from : placement_.front()) {
      const Move move = best_move(0, from, false);
      if (!best || ranks_before(move.rank, best->rank)) best = move;
    }
    if (best) make(*best);
  }

  [[nodiscard]] Rank rank() const { return rank_of(totals_, stranded_); }
  [[nodiscard]] const Placement& placement() const { return placement_; }

 private:
  [[nodiscard]] double shortfall(const Rank& rank) const {
    const bool delay = goal_.least == &Figures::mean || goal_.least == &Figures::tail;
    return rank[1] > 0 ? 1e12 * rank[1] : rank[2] + (delay ? rank[3] : 0);
  }

  [[nodiscard]] Rank rank_of(const Figures& figures, double stranded) const {
    const auto over = [&](Measure measure) {
      return excess(figures.*measure, goal_.limits.*measure);
    };
    return {over(&Figures::cost) + over(&Figures::storage) + over(&Figures::sites),
            stranded,
            over(&Figures::mean) + over(&Figures::tail),
            figures.*goal_.least,
            figures.mean,
            figures.storage};
  }

  // When each viewer has the lesser of two delays.
  [[nodiscard]] Service service_of(std::size_t index, std::span<const double> one,
                                   std::span<const double> other) const {
    const Object& object = problem_.objects[index];
    Service service;
    for (const std::size_t node : problem_.viewers) {
      const double delay = std::min(one[node], other[node]);
      service.paid += charge(problem_, &Figures::cost, object, node, delay);
      if (delay > goal_.limits.worst || delay == topology::unreachable) ++service.stranded;
      if (delay == topology::unreachable) continue;
      service.mean += charge(problem_, &Figures::mean, object, node, delay);
      service.tail += charge(problem_, &Figures::tail, object, node, delay);
    }
    return service;
  }

  [[nodiscard]] Figures totals_after(const Move& move, const Service& service) const {
    const Object& object = problem_.objects[move.object];
    const Service& before = services_[move.object];
    Figures totals = totals_;
    totals.mean += service.mean - before.mean;
    totals.tail += service.tail - before.tail;
    totals.cost += service.paid - before.paid;
    for (const auto& [index, sign] : {std::pair{move.from, -1.0}, std::pair{move.to, 1.0}}) {
      if (index == no_site) continue;
      const Site& site = problem_.sites[index];
      const bool alone = bytes_[index] == (sign > 0 ? 0 : object.size);
      for (const Measure measure : {&Figures::cost, &Figures::storage, &Figures::sites}) {
        totals.*measure +=
            sign * (charge(measure, object, site) + (alone ? charge(measure, site) : 0));
      }
    }
    return totals;
  }

  // The best that can be done with the copy at `from`, or with a new one: nothing, perhaps.
  [[nodiscard]] Move best_move(std::size_t object, std::size_t from, bool may_place) const {
    std::vector<std::size_t> kept = placement_[object];
    std::erase(kept, from);
    const std::vector<double> delays = problem_.delays_to(kept);
    const auto ranked = [&](std::size_t to, std::span<const double> added) {
      Move move{object, from, to};
      const Service service = service_of(object, delays, added);
      move.rank = rank_of(totals_after(move, service),
                          stranded_ + service.stranded - services_[object].stranded);
      return move;
    };
    Move best = ranked(no_site, delays);
    for (std::size_t to = 0; may_place && to < problem_.sites.size(); ++to) {
      if (bytes_[to] + problem_.objects[object].size > problem_.sites[to].room ||
          std::ranges::binary_search(placement_[object], to)) {
        continue;
      }
      const Move move = ranked(to, problem_.network->delays_from(problem_.sites[to].node));
      if (ranks_before(move.rank, best.rank)) best = move;
    }
    return best;
  }

  void make(const Move& move) {
    std::vector<std::size_t>& sites = placement_[move.object];
    std::erase(sites, move.from);
    if (move.to != no_site) sites.insert(std::ranges::lower_bound(sites, move.to), move.to);
    const std::vector<double> delays = problem_.delays_to(sites);
    const Service service = service_of(move.object, delays, delays);
    totals_ = totals_after(move, service);
    stranded_ += service.stranded - services_[move.object].stranded;
    services_[move.object] = service;
    if (move.from != no_site) bytes_[move.from] -= problem_.objects[move.object].size;
    if (move.to != no_site) bytes_[move.to] += problem_.objects[move.object].size;
  }

  const Problem& problem_;
  const Goal& goal_;
  const SearchBudget& effort_;
  Placement placement_;
  std::vector<double> bytes_;
  std::vector<Service> services_;
  Figures totals_;
  double stranded_ = 0;
};

}  // namespace

Placement search_locally(const Problem& problem, const Goal& goal, const SearchBudget& budget,
                         const std::optional<Placement>& start) {
  LocalSearch search(problem, goal, budget, start.value_or(Placement()));
  search.grow();  // Until everybody is in reach, which is all that counts till then.
  search.grow();
  search.descend(true);
  // One copy fewer often keeps the limits only once the others have moved.
  for (Rank best = search.rank();; best = search.rank()) {
    Placement kept = search.placement();
    if (problem.objects.size() > 1 || goal.least == &Figures::mean || goal.any) return kept;
    search.thin_out();
    search.descend(false);
    if (!ranks_before(search.rank(), best)) return kept;
  }
}

}  // namespace millrace::siting
