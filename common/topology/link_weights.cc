#include "millrace/common/topology/link_weights.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"

namespace millrace::topology {
namespace {

constexpr double heaviest_link = 1e9;
constexpr std::size_t most_attributes_named = 10;

struct WeightUnit {
  std::string_view symbol;
  std::string_view base;  // What times, or distances, are converted to.
  double factor;
};
constexpr WeightUnit weight_units[] = {
    {"ms", "ms", 1},    {"msec", "ms", 1},  {"s", "ms", 1e3},       {"sec", "ms", 1e3},
    {"us", "ms", 1e-3}, {"μs", "ms", 1e-3}, {"usec", "ms", 1e-3},   {"ns", "ms", 1e-6},
    {"km", "km", 1},    {"m", "km", 1e-3},  {"mi", "km", 1.609344}, {"miles", "km", 1.609344}};

const WeightUnit* weight_unit(std::string_view symbol) {
  const auto* unit = std::ranges::find(weight_units, caseless(symbol), &WeightUnit::symbol);
  return unit == std::end(weight_units) ? nullptr : unit;
}

struct WrittenWeight {
  double number = 0;
  const WeightUnit* unit = nullptr;
};

std::optional<WrittenWeight> parse_weight(std::string_view text) {
  WrittenWeight weight;
  const auto [end, problem] = std::from_chars(text.begin(), text.end(), weight.number);
  const std::string_view symbol = trim({end, text.end()});
  weight.unit = weight_unit(symbol);
  const bool in_range =
      problem == std::errc{} && weight.number >= 0 && weight.number <= heaviest_link;
  return in_range && (symbol.empty() || weight.unit != nullptr) ? std::optional(weight)
                                                                : std::nullopt;
}

bool is_link_weight(std::string_view text) { return parse_weight(text).has_value(); }

// Those that some link has a value for, and passes `test`.
std::vector<std::string> link_attributes(const RawTopology& draft, bool (*test)(std::string_view)) {
  std::set<std::string> names;
  for (const RawTopology::Entry& link : draft.links) {
    for (const auto& [name, value] : link.attributes) {
      if (name != "source" && name != "target" && test(trim(value))) names.insert(name);
    }
  }
  return {names.begin(), names.end()};
}

Result<std::string> weight_attribute(const RawTopology& draft) {
  const auto names = link_attributes(draft, [](std::string_view value) { return !value.empty(); });
  if (!draft.weight.empty()) {
    const auto found = std::ranges::find(names, caseless(draft.weight), caseless);
    if (found != names.end()) return *found;
    const auto numeric = numeric_link_attributes(draft);
    return make_error(
        ErrorCode::invalid, "{}: no link has a {}; {}", draft.file, quote(draft.weight),
        numeric.empty() ? "leave out --weight"
                        : fmt::format("give --weight one of {}", fmt::join(numeric, ", ")));
  }
  // A usual name counts whatever it holds. Any other must hold numbers.
  for (const std::string_view usual : usual_weight_names) {
    if (std::ranges::count(names, usual) > 0) return std::string(usual);
  }
  const auto numeric = link_attributes(draft, is_link_weight);
  const auto found = locate(weight_column(), numeric);
  return found ? numeric[found->place] : "";
}

// Of "delay (ms)" or "dist_km". A final "s" may be a plural, so it must stand apart.
const WeightUnit* unit_in_name(std::string_view name) {
  name = name.substr(0, name.find_last_not_of(")] ") + 1);
  const WeightUnit* unit = weight_unit(name.substr(name.find_last_of("([ _-") + 1));
  const bool joined = name.ends_with("ms") || name.ends_with("km");
  return unit == nullptr && joined ? weight_unit(name.substr(name.size() - 2)) : unit;
}

}  // namespace

Column weight_column() {
  Column column{.headings = {std::begin(usual_weight_names), std::end(usual_weight_names)},
                .numeric = true};
  column.headings.insert(
      column.headings.end(),
      {"linkdelay", "linklatency", "linkweight", "edgeweight", "propdelay", "propagationdelay",
       "avgrtt", "ping", "dist", "linklength", "linkdistance", "linkcost", "metric", "igpmetric",
       "igpweight", "ms", "km"});
  return column;
}

std::vector<std::string> numeric_link_attributes(const RawTopology& draft) {
  std::vector<std::string> names = link_attributes(draft, [](std::string_view value) {
    return is_link_weight(value) || static_cast<bool>(parse_number(value));
  });
  std::erase_if(names, [](const std::string& name) { return name == "id" || name == "key"; });
  names.insert(names.end(), draft.ignored_numbers.begin(), draft.ignored_numbers.end());
  names.resize(std::min(names.size(), most_attributes_named));
  std::ranges::transform(names, names.begin(), quote);
  return names;
}

Result<LinkWeights> link_weights_of(const RawTopology& draft) {
  const auto name = weight_attribute(draft);
  if (!name) return name.error();
  LinkWeights weights{.name = *name};
  const WeightUnit* const of_name = unit_in_name(*name);
  const WeightUnit* common = of_name;
  const RawTopology::Entry* bare = nullptr;
  bool converted = false;
  for (const RawTopology::Entry& link : draft.links) {
    const std::string text = name->empty() ? "" : link.value({name->c_str()});
    std::optional<double>& value = weights.values.emplace_back();
    if (text.empty()) continue;
    const auto weight = parse_weight(text);
    if (!weight) {
      return draft.fault(link.line,
                         fmt::format("{} is not a number from 0 to 1e9, bare or with a unit "
                                     "such as ms or km; correct the link's {}",
                                     quote(text), quote(*name)));
    }
    value = weight->number;
    if (weight->unit == nullptr) {
      if (bare == nullptr && weight->number != 0) bare = &link;
      continue;
    }
    if (common == nullptr) common = weight_unit(weight->unit->base);
    if (common->base != weight->unit->base) {
      return draft.fault(link.line,
                         fmt::format("{} cannot be converted to {}, the unit of the other "
                                     "links; give all as times or all as distances",
                                     quote(text), common->symbol));
    }
    *value *= weight->unit->factor / common->factor;
    converted = true;
  }
  if (converted && bare != nullptr && of_name == nullptr) {
    return draft.fault(bare->line, fmt::format("{} has no unit, and other links have one; add it",
                                               quote(bare->value({name->c_str()}))));
  }
  if (draft.weight.empty() && !name->empty() &&
      std::ranges::count(usual_weight_names, *name) == 0) {
    weights.notices.push_back(fmt::format("Links are weighed by their {}.", quote(*name)));
  }
  if (converted) weights.notices.push_back(fmt::format("Delays are in {}.", common->symbol));
  return weights;
}

}  // namespace millrace::topology
