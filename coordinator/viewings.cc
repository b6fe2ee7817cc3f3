#include "millrace/coordinator/viewings.h"

#include <algorithm>
#include <utility>

#include "millrace/common/base/names.h"

namespace millrace::coordinator {
namespace {

constexpr std::size_t past_viewings_kept = 10'000;
constexpr std::size_t most_parts = 8;

// Sums the parts into the viewing's report.
void add_part(Viewings::Viewing& viewing, const Viewings::Part& part) {
  std::vector<Viewings::Part>& parts = viewing.parts;
  std::erase_if(parts, [&](const auto& each) { return each.gateway == part.gateway; });
  if (parts.size() == most_parts) parts.erase(parts.begin());
  proto::ViewingReport& report = viewing.report;
  for (const Viewings::Part& other : parts) {
    report.set_segments(report.segments() + other.segments);
    report.set_stall_s(report.stall_s() + other.stall_s);
  }
  parts.push_back(part);
}

}  // namespace

bool is_plausible(const proto::ViewingReport& report) {
  constexpr std::size_t most_id_bytes = 64;
  constexpr int most_rungs = 1000;
  const auto in_range = [](double figure) { return figure > -1e12 && figure < 1e12; };
  const auto figures = {report.length_s(),          report.position_s(),    report.stall_s(),
                        report.predicted_stall_s(), report.buffer_s(),      report.startup_s(),
                        report.bitrate_bit_per_s(), report.playback_rate(), report.offload(),
                        report.segment_length_s()};
  const auto& ladder = report.ladder_bit_per_s();
  return std::ranges::all_of(figures, in_range) && check_name("video", report.video()) &&
         report.id().size() <= most_id_bytes && ladder.size() <= most_rungs &&
         std::ranges::all_of(ladder, in_range) && std::ranges::is_sorted(ladder) &&
         (ladder.empty() || ladder[0] > 0);
}

void Viewings::take(const proto::ViewingReport& report, Seconds now, std::uint64_t gateway) {
  const auto [entry, is_new] = by_id_.try_emplace(report.viewing());
  if (is_new) {
    ++totals_.begun;
    totals_.predicted_stall += Seconds(std::max(0.0, report.predicted_stall_s()));
    entry->second = recent_.emplace(recent_.begin());
  }
  Viewing& viewing = *entry->second;
  const proto::ViewingReport before = std::exchange(viewing.report, report);
  viewing.report.clear_ladder_bit_per_s();
  if (before.has_startup_s() && viewing.parts.front().gateway != gateway) {
    viewing.report.set_startup_s(before.startup_s());
  }
  add_part(viewing, {gateway, report.segments(), report.stall_s()});
  viewing.heard = now;
  count(before, viewing);
  recent_.splice(recent_.begin(), recent_, entry->second);

  const bool oldest_has_gone = now - recent_.back().heard > silence_means_gone;
  if (recent_.size() > (oldest_has_gone ? past_viewings_kept : max_viewings)) {
    by_id_.erase(recent_.back().report.viewing());
    recent_.pop_back();
  }
}

void Viewings::count(const proto::ViewingReport& before, Viewing& viewing) {
  const proto::ViewingReport& report = viewing.report;
  if (report.finished() && !std::exchange(viewing.has_finished, true)) ++totals_.finished;
  if (report.stall_s() > 0 && before.stall_s() <= 0) ++totals_.stalled;
  if (report.has_startup_s() && !before.has_startup_s())
    totals_.startup.observe(report.startup_s());
  viewing.stall_grew = report.stall_s() > before.stall_s();
  totals_.stall += Seconds(std::max(0.0, report.stall_s() - before.stall_s()));
}

}  // namespace millrace::coordinator
