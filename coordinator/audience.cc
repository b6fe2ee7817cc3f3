#include "millrace/coordinator/audience.h"

#include <algorithm>
#include <span>
#include <tuple>

namespace millrace::coordinator {
namespace {

using proto::Audience;

Audience::State state_of(const Viewings::Viewing& viewing, Seconds now) {
  if (viewing.report.finished()) return Audience::FINISHED;
  if (now - viewing.heard > silence_means_gone) return Audience::SILENT;
  return viewing.stall_grew ? Audience::STALLING : Audience::PLAYING;
}

struct Ranked {
  Audience::State state;
  double precedence;
  const Viewings::Viewing* viewing;

  // The id settles ties, so that rows do not change places with every report.
  [[nodiscard]] auto order() const {
    return std::tuple(state, -precedence, viewing->report.viewing());
  }
};

void list_foremost(std::vector<Ranked> ranked, std::size_t most, Audience& audience) {
  const std::size_t count = std::min(most, ranked.size());
  std::ranges::partial_sort(ranked, ranked.begin() + static_cast<std::ptrdiff_t>(count), {},
                            &Ranked::order);
  audience.set_unlisted(ranked.size() - count);
  for (const Ranked& one : std::span(ranked).first(count)) {
    Audience::Viewing& listed = *audience.add_viewings();
    *listed.mutable_report() = one.viewing->report;
    listed.set_state(one.state);
    listed.set_through_gateway(one.viewing->through_gateway());
  }
}

}  // namespace

Audience audience_of(const Viewings& viewings, const proto::ListViewingsRequest& request,
                     Seconds now) {
  Audience audience;
  std::vector<Ranked> ranked;
  double stall = 0;
  double predicted = 0;
  for (const Viewings::Viewing& viewing : viewings.recent()) {
    const proto::ViewingReport& report = viewing.report;
    if (!request.video().empty() && request.video() != report.video()) continue;
    const Audience::State state = state_of(viewing, now);
    const bool watching = state == Audience::STALLING || state == Audience::PLAYING;
    if (watching) audience.set_watching(audience.watching() + 1);
    if (state == Audience::STALLING) audience.set_stalling(audience.stalling() + 1);
    if (report.finished() && report.has_predicted_stall_s()) {
      audience.set_compared(audience.compared() + 1);
      stall += report.stall_s();
      predicted += report.predicted_stall_s();
    }
    ranked.push_back({state, watching ? report.stall_s() : viewing.heard.count(), &viewing});
  }
  const auto compared = static_cast<double>(std::max<std::uint64_t>(audience.compared(), 1));
  audience.set_mean_stall_s(stall / compared);
  audience.set_mean_predicted_stall_s(predicted / compared);
  list_foremost(std::move(ranked), request.most(), audience);
  return audience;
}

}  // namespace millrace::coordinator
