// Where copies may go, who wants them, and what a placement then costs and gives.
//
// The model is that of Chuang, "Resource Allocation for stor-serv: Network Storage Services with
// QoS Guarantees". Equation numbers in this folder are that paper's.
#pragma once

#include <cstdint>
#include <memory>

#include "millrace/common/topology/network.h"

namespace millrace::siting {

inline constexpr double unlimited = std::numeric_limits<double>::infinity();
inline constexpr double gigabyte = 1e9;

struct Site {
  std::size_t node = 0;
  double cost = 1;          // c_S, of a gigabyte.
  double room = unlimited;  // In bytes.
  double fixed_cost = 0;    // c_0, if it stores anything.
};

struct Object {
  std::string name{};
  double size = gigabyte;         // b(k), in bytes.
  std::vector<double> demand{};   // g(i,k) by node. Over all nodes and objects it sums to 1.
  std::vector<double> traffic{};  // The gigabytes that go to each node with an average request.

  [[nodiscard]] double popularity() const;  // Its share of all requests.
};

// Viewers who are too far from a copy are served by faster transmission, which is paid for.
struct PaidTransmission {
  double beyond = unlimited;  // A delay.
  double price = 0;           // Of a gigabyte, times the requests: c_T and lambda in (23).
};

struct Problem {
  std::shared_ptr<const topology::Network> network{};
  std::vector<Site> sites{};
  std::vector<Object> objects{};
  std::vector<std::size_t> viewers{};  // The nodes with any demand. Each must reach every object.
  double tail_delay = unlimited;       // The threshold of a stochastic guarantee.
  PaidTransmission paid{};

  [[nodiscard]] double corpus_size() const;

  // The same problem with all objects merged into one, which is full replication.
  [[nodiscard]] Problem undivided() const;

  // From each node to the nearest of some sites.
  [[nodiscard]] std::vector<double> delays_to(std::span<const std::size_t> some) const;
};

// For each object, the sites that have a copy, as ascending indices of Problem::sites.
using Placement = std::vector<std::vector<std::size_t>>;

// A placement's cost and delays. The same struct holds upper limits on them.
struct Figures {
  double cost = 0;     // Storage, fixed costs and paid transmission: (20) and (23).
  double storage = 0;  // In bytes.
  double sites = 0;    // That store anything.
  double mean = 0;     // The mean delay of a request, (11).
  double tail = 0;     // The share of requests beyond Problem::tail_delay, (15a).
  double worst = 0;    // The longest delay, (7).
};

using Measure = double Figures::*;

inline constexpr Figures no_limits{unlimited, unlimited, unlimited,
                                   unlimited, unlimited, unlimited};

// The measures that are sums, and so linear in the choice of copies.
inline constexpr Measure summed_measures[] = {&Figures::cost, &Figures::storage, &Figures::sites,
                                              &Figures::mean, &Figures::tail};

// What the requests of one node for one object add to a measure, when they meet this delay.
inline double charge(const Problem& problem, Measure measure, const Object& object,
                     std::size_t node, double delay) {
  if (measure == &Figures::mean) return object.demand[node] > 0 ? object.demand[node] * delay : 0;
  if (measure == &Figures::tail) return delay > problem.tail_delay ? object.demand[node] : 0;
  const bool pays = measure == &Figures::cost && delay > problem.paid.beyond;
  return pays ? problem.paid.price * object.traffic[node] : 0;
}

// What a copy adds to a measure, and what the use of a site does.
double charge(Measure measure, const Object& object, const Site& site);
double charge(Measure measure, const Site& site);

Figures figures_of(const Problem& problem, const Placement& placement);
std::vector<double> bytes_at_sites(const Problem& problem, const Placement& placement);

// Whether the value is at most the limit, allowing for rounding errors.
inline bool within(double figure, double limit) { return figure <= limit * (1 + 1e-9); }

// Whether the sites have room for it, every viewer reaches every object, and the limits are kept.
bool keeps(const Problem& problem, const Placement& placement, const Figures& limits);

// A copy of each object at every site that could hold it alone. Nothing gives less delay.
Placement everywhere(const Problem& problem);

}  // namespace millrace::siting
