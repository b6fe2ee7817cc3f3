#include "millrace/common/policy/abr.h"

#include <array>

#include "millrace/common/policy/registry.h"

namespace millrace::policy {

// The list is read twice, so that its line is all that a new rule needs outside its own file.
#define ABR(typed, function) ChooseRendition function;
#include "millrace/common/policy/abr_rules.inc"
#undef ABR

std::span<const AbrRule> abr_rules() {
  static constexpr auto rules = std::to_array<AbrRule>({
#define ABR(typed, function) {.name = (typed), .choose = (function)},
#include "millrace/common/policy/abr_rules.inc"
#undef ABR
  });
  return rules;
}

Result<const AbrRule*> find_abr(std::string_view name) {
  return find_by_name(abr_rules(), "bit-rate rule", name);
}

double estimate_throughput(std::span<const double> samples) {
  const std::span latest = samples.last(std::min<std::size_t>(samples.size(), 5));
  double inverses = 0;
  for (const double sample : latest) inverses += 1 / sample;
  return static_cast<double>(latest.size()) / inverses;
}

}  // namespace millrace::policy
