#include "millrace/client/ingest/ladder.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "millrace/client/ingest/bounds.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

constexpr std::array usual_heights{144, 240, 360, 480, 720, 1080, 1440, 2160};

// A rung that Millrace adds is worth storing if it has this many times the bits of the one below.
constexpr double least_step = 1.3;

// For H.264. It is 5 Mbit/s at 1920x1080, and larger pictures need fewer bits for each pixel.
double usual_bit_rate(PictureSize size) {
  return 5e6 * std::pow(1.0 * size.width * size.height / (1920 * 1080), 0.85);
}

// x264 counts in them. It is rounded down, but for errors of floating point.
double whole_kilobits(double bit_rate) {
  return 1000 * std::max(1.0, std::floor(bit_rate / 1000 + 1e-6));
}

// H.264 in 4:2:0 needs even sides.
PictureSize scaled(PictureSize size, double factor) {
  const auto side = [&](int length) {
    return 2 *
           std::max(1, std::min(length / 2, static_cast<int>(std::lround(length * factor / 2))));
  };
  return {side(size.width), side(size.height)};
}

// A source with few bits for its size is taken to be that easy to encode at every size.
std::vector<Rung> usual_ladder(PictureSize source, double most) {
  const PictureSize full = scaled(source, 1);
  const double ease = std::min(1.0, most / usual_bit_rate(full));
  const auto rung_of = [&](PictureSize size) {
    return Rung{size, whole_kilobits(ease * usual_bit_rate(size))};
  };
  const Rung top = rung_of(full);
  const double shorter = std::max(1, std::min(source.width, source.height));
  const double longer = std::max({1, source.width, source.height});
  std::vector<Rung> rungs;
  for (const int height : usual_heights) {
    // It fits a 16:9 screen of that height, which is turned for an upright picture.
    const Rung rung = rung_of(scaled(source, std::min(height / shorter, height * 16 / longer / 9)));
    if (rung.bit_rate >= min_rung_bit_rate && rung.bit_rate * least_step <= top.bit_rate) {
      rungs.push_back(rung);
    }
  }
  rungs.push_back(top);
  return rungs;
}

Result<double> parse_bit_rate(std::string_view text) {
  const std::string word = lower_case(text);
  const double unit = word.ends_with('k') ? 1e3 : word.ends_with('m') ? 1e6 : 1;
  const auto number = parse_number(trim(text.substr(0, text.size() - (unit > 1 ? 1 : 0))));
  if (number) return std::round(*number * unit);
  if (const auto bytes_per_second = parse_rate(text)) return std::round(8 * *bytes_per_second);
  return make_error(ErrorCode::invalid,
                    "{} is not a bit rate; write auto, or a list such as 300k,750k,2.5M",
                    quote(text));
}

}  // namespace

Result<std::vector<double>> parse_ladder(std::string_view text) {
  std::vector<double> rates;
  if (lower_case(trim(text)) == "auto") return rates;
  for (const std::string_view item : split(text, ',')) {
    const auto rate = parse_bit_rate(trim(item));
    if (!rate) return rate.error();
    rates.push_back(*rate);
  }
  if (const Status possible = check_ladder(rates); !possible) return possible.error();
  return rates;
}

Status check_ladder(std::span<const double> rates) {
  if (rates.size() > max_rungs) {
    return make_error(ErrorCode::invalid, "a ladder may have at most {} rates", max_rungs);
  }
  for (const double rate : rates) {
    if (rate >= min_rung_bit_rate && rate <= max_rung_bit_rate) continue;
    return make_error(ErrorCode::invalid,
                      "a ladder's rates must be from {} to {}, and one is {}; write 750k for "
                      "750 kbit/s",
                      format_bit_rate(min_rung_bit_rate), format_bit_rate(max_rung_bit_rate),
                      format_bit_rate(rate));
  }
  return {};
}

std::vector<Rung> choose_ladder(PictureSize source, double source_bit_rate,
                                std::span<const double> rates) {
  const double limit = source_bit_rate > 0 ? source_bit_rate : max_rung_bit_rate;
  const double most = whole_kilobits(limit / rung_headroom);
  std::vector<Rung> usual = usual_ladder(source, most);
  if (rates.empty()) return usual;

  std::vector<double> rising(rates.begin(), rates.end());
  std::ranges::sort(rising);
  std::vector<Rung> rungs;
  for (const double asked : rising) {
    const double below = rungs.empty() ? 0 : rungs.back().bit_rate;
    if (asked > limit ? most < below * least_step : asked == below) continue;
    Rung rung{usual.front().size, asked > limit ? most : asked};
    for (const Rung& candidate : usual) {
      if (candidate.bit_rate <= rung.bit_rate * least_step) rung.size = candidate.size;
    }
    rungs.push_back(rung);
  }
  return rungs;
}

std::string format_bit_rate(double bit_rate) {
  if (bit_rate >= 999.5e3) return fmt::format("{:.3g} Mbit/s", bit_rate / 1e6);
  if (bit_rate >= 999.5) return fmt::format("{:.3g} kbit/s", bit_rate / 1e3);
  return fmt::format("{:.3g} bit/s", bit_rate);
}

}  // namespace millrace::ingest
