#include "millrace/client/report/axis.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace millrace::report {
namespace {

constexpr double most_ticks = 10;
constexpr double rounding = 1e-9;

// 1, 2 or 5 times a power of ten.
double round_step(double at_least) {
  const double power = std::pow(10, std::floor(std::log10(at_least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= at_least) return factor * power;
  }
  return 10 * power;
}

}  // namespace

std::string format_figure(double value) {
  if (std::abs(value) < 5e-10) return "0";
  const int decimals =
      std::clamp(2 - static_cast<int>(std::floor(std::log10(std::abs(value)))), 0, 9);
  std::string text = fmt::format("{:.{}f}", value, decimals);
  if (decimals > 0) text.erase(text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.pop_back();
  return text;
}

std::string format_share(double share) { return format_figure(100 * share) + "%"; }

AxisScale::AxisScale(const Axis& axis, std::span<const double> values)
    : logarithmic_(axis.scale == Scale::logarithmic), percent_(axis.percent) {
  logarithmic_ ? fit_logarithmic(axis, values) : fit_linear(axis, values);
}

double AxisScale::place(double value) const {
  value = std::clamp(value, least_, most_);
  return logarithmic_ ? std::log(value / least_) / std::log(most_ / least_)
                      : (value - least_) / (most_ - least_);
}

std::string AxisScale::text(double value) const {
  return percent_ ? format_share(value) : format_figure(value);
}

void AxisScale::fit_linear(const Axis& axis, std::span<const double> values) {
  least_ = axis.least.value_or(0);
  most_ = axis.most.value_or(values.empty() ? least_ : std::ranges::max(values));
  if (most_ <= least_) most_ = least_ + 1;
  const double step = round_step((most_ - least_) / most_ticks);
  if (!axis.most) most_ = std::ceil(most_ / step - rounding) * step;
  for (auto i = std::llround(std::ceil(least_ / step - rounding));
       static_cast<double>(i) <= most_ / step + rounding; ++i) {
    ticks_.push_back(static_cast<double>(i) * step);
  }
}

void AxisScale::fit_logarithmic(const Axis& axis, std::span<const double> values) {
  std::vector<double> positive;
  std::ranges::copy_if(values, std::back_inserter(positive),
                       [](double value) { return value > 0; });
  if (positive.empty()) positive.push_back(1);
  const auto first = static_cast<int>(
      std::floor(std::log10(axis.least.value_or(std::ranges::min(positive))) + rounding));
  const int last = std::max(
      first + 1, static_cast<int>(std::ceil(
                     std::log10(axis.most.value_or(std::ranges::max(positive))) - rounding)));
  least_ = std::pow(10, first);
  most_ = std::pow(10, last);
  const auto stride = static_cast<int>(std::ceil((last - first) / most_ticks));
  for (int power = first; power <= last; power += stride) {
    ticks_.push_back(std::pow(10, power));
    if (last - first > 2 || power == last) continue;
    ticks_.push_back(2 * std::pow(10, power));
    ticks_.push_back(5 * std::pow(10, power));
  }
}

}  // namespace millrace::report
