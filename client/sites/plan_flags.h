// The flags of `plan sites`, and the problem that they describe.
#pragma once

#include "millrace/client/console/console.h"
#include "millrace/client/sites/request_flags.h"
#include "millrace/common/siting/inputs.h"

namespace millrace::sites {

class PlanFlags {
 public:
  void declare(Flags& flags);

  [[nodiscard]] Result<siting::Request> request() const;

  // Reads the files, and tells the user which parts of them it ignored.
  [[nodiscard]] Result<siting::Problem> problem(console::Console& console) const;

  [[nodiscard]] std::vector<std::filesystem::path> inputs() const;
  [[nodiscard]] bool has_fixed_cost() const { return fixed_cost_.has_value(); }

  std::filesystem::path topology;
  std::filesystem::path report;
  Seconds time_limit{60};

 private:
  using Notices = std::vector<std::string>;

  void declare_costs(Flags& flags);
  [[nodiscard]] Result<topology::Network> network(Notices& notices) const;
  [[nodiscard]] Result<std::vector<topology::ObjectRow>> objects(Notices& notices) const;
  [[nodiscard]] Result<std::vector<siting::Site>> sites(const topology::Topology& graph,
                                                        Notices& notices) const;
  [[nodiscard]] Result<siting::Problem> read(Notices& notices) const;

  RequestFlags asked_;
  int replicas_ = 0;
  std::optional<siting::Measure> minimize_;
  topology::Measuring measuring_;
  std::string weight_;
  bool largest_part_ = false;
  std::optional<std::string> objects_;
  std::uint64_t size_ = 1'000'000'000;
  std::optional<std::string> sites_;
  double cost_ = 1;
  std::optional<std::uint64_t> room_;
  std::optional<double> fixed_cost_;
  std::optional<double> transmission_cost_;
  std::optional<double> requests_;
  std::optional<double> speedup_;
};

}  // namespace millrace::sites
