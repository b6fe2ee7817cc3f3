#include "millrace/client/gateway/ceiling.h"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/policy/ladder.h"

namespace millrace::gateway {

Result<Steering> parse_steering(std::string_view text) {
  const std::string word = lower_case(trim(text));
  if (word == "pacing") return Steering::pacing;
  if (word == "playlist") return Steering::playlist;
  if (word == "none") return Steering::none;
  return make_error(ErrorCode::invalid, "{} is not pacing, playlist or none", quote(text));
}

Rungs::Rungs(const hls::Presentation& presentation) {
  if (presentation.renditions.size() < 2) return;
  double highest = 1;
  for (const hls::Rendition& rendition : presentation.renditions) {
    highest = std::max(highest, rendition.average_bit_rate);
    averages_.push_back(highest);
    peaks_.push_back(std::max(rendition.peak_bit_rate, 1.0));
  }
}

http::Header Rungs::advice(double ceiling) const {
  const double peak = peaks_[policy::highest_within(averages_, ceiling)];
  return {"CMSD-Dynamic", fmt::format("\"millrace\";mb={:.0f}", std::ceil(peak / 1000))};
}

std::string Rungs::cut(std::string_view master_playlist, double ceiling) const {
  const auto master = hls::parse_playlist(master_playlist);
  if (!master) return std::string(master_playlist);
  const double peak = peaks_[policy::highest_within(averages_, ceiling)];
  std::set<std::size_t> dropped;
  for (const hls::Variant& variant : master->variants) {
    if (variant.bandwidth > peak) dropped.insert({variant.tag_line, variant.reference.line});
  }
  std::string text;
  for (std::size_t number = 1; const std::string_view line : split(trim(master->text), '\n')) {
    if (!dropped.contains(number++)) text.append(line) += '\n';
  }
  return text;
}

// A rung's bit rate may include separate sound, so a track is of the first rung that covers it.
bool Rungs::exceeds(double track_bit_rate, double ceiling) const {
  constexpr double rounding = 1.02;
  return track_bit_rate > rounding * averages_[policy::highest_within(averages_, ceiling)];
}

// Players leave themselves a margin below their estimate, so the pace is near the next rung.
std::optional<double> Rungs::pace(double ceiling) const {
  const std::size_t rung = policy::highest_within(averages_, ceiling);
  if (rung + 1 == peaks_.size()) return std::nullopt;
  return (peaks_[rung] + 3 * peaks_[rung + 1]) / 4;
}

}  // namespace millrace::gateway
