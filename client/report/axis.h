// An axis of a plot: its range, its round numbers, and where on it a value lies.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace millrace::report {

enum class Scale : std::uint8_t { linear, logarithmic };

struct Axis {
  std::string label{};
  Scale scale = Scale::linear;
  bool percent = false;  // Shows 0.25 as 25%.
  // Left out, they are round numbers that take in every value, and zero too on a linear axis.
  std::optional<double> least{};
  std::optional<double> most{};
};

// Three significant digits, and no exponent.
std::string format_figure(double value);
std::string format_share(double share);  // "1.25%"

class AxisScale {
 public:
  // The values are finite.
  AxisScale(const Axis& axis, std::span<const double> values);

  // From 0 to 1. A value beyond the range lies at its edge.
  [[nodiscard]] double place(double value) const;
  [[nodiscard]] const std::vector<double>& ticks() const { return ticks_; }
  [[nodiscard]] std::string text(double value) const;

 private:
  void fit_linear(const Axis& axis, std::span<const double> values);
  void fit_logarithmic(const Axis& axis, std::span<const double> values);

  bool logarithmic_;
  bool percent_;
  double least_ = 0;
  double most_ = 1;
  std::vector<double> ticks_;
};

}  // namespace millrace::report
