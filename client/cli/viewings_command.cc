// millrace viewings: who is watching now and who has lately, at every gateway and in the library.
#include "millrace/client/cli/client_command.h"
#include "millrace/client/connection/connection.h"
#include "millrace/client/console/table.h"
#include "millrace/common/base/names.h"
#include "millrace/common/records/audience_json.h"
#include "millrace/common/records/viewing_methods.h"

namespace millrace::cli {
namespace {

std::string as_bit_rate(double bit_per_s) {
  if (bit_per_s >= 1e9) return fmt::format("{:.3g} Gbit/s", bit_per_s / 1e9);
  return bit_per_s >= 1e6 ? fmt::format("{:.1f} Mbit/s", bit_per_s / 1e6)
                          : fmt::format("{:.0f} kbit/s", bit_per_s / 1e3);
}

std::vector<std::string> viewing_row(const proto::Audience::Viewing& viewing) {
  const proto::ViewingReport& report = viewing.report();
  const auto time = [&](double seconds) {
    return fmt::format("{}{:.1f} s", report.inferred() ? "~" : "", seconds);
  };
  const proto::ViewingAdvice& advice = viewing.advice();
  return {records::id_of(report),
          report.video(),
          std::string(records::name_of(viewing.state())),
          as_clock(Seconds(report.position_s())) + " of " + as_clock(Seconds(report.length_s())),
          time(report.buffer_s()),
          report.has_startup_s() ? time(report.startup_s()) : "-",
          time(report.stall_s()),
          as_bit_rate(report.bitrate_bit_per_s()),
          advice.has_ceiling_bit_per_s() ? as_bit_rate(advice.ceiling_bit_per_s()) : "-"};
}

std::string audience_text(const proto::Audience& audience) {
  std::string text =
      fmt::format("{} watching, {} stalling.", audience.watching(), audience.stalling());
  if (audience.has_room_for_viewers()) {
    text += fmt::format(" Viewers need {} of the origins' {}, and {} more would fit.",
                        as_bit_rate(audience.demand_bit_per_s()),
                        as_bit_rate(audience.capacity_bit_per_s()), audience.room_for_viewers());
  }
  text += '\n';
  if (audience.viewings().empty()) return text;
  console::Table table(
      {"ID", "VIDEO", "STATE", "POSITION", "BUFFER", "START-UP", "STALL", "BIT RATE", "CEILING"});
  bool any_inferred = false;
  for (const auto& viewing : audience.viewings()) {
    table.add(viewing_row(viewing));
    any_inferred = any_inferred || viewing.report().inferred();
  }
  text += '\n' + table.text();
  if (audience.unlisted() > 0) {
    text += fmt::format("And {} more; --limit lists them.\n", audience.unlisted());
  }
  return any_inferred ? text + "~ is inferred from the requests of a player without CMCD.\n" : text;
}

class ShowViewings : public console::Command {
  [[nodiscard]] Usage usage() const override {
    return {"viewings", "Show who is watching now and lately, with buffers and stalls",
            "millrace viewings --video holiday"};
  }

  void declare(Flags& flags) override {
    flags.option("--video", "NAME", "Only the viewings of this video", into(video_));
    flags.option("--limit", "COUNT", "How many to list, the stalling first (default: 1000)",
                 into(limit_, whole_number_between(0, proto::max_viewings_listed)));
    cluster_.declare(flags);
  }

  Status run(console::Console& console) override {
    auto target =
        connection::Target::find(cluster_.folder(), cluster_.coordinator(), cluster_.sources());
    if (!target) return target.error();
    proto::ListViewingsRequest request;
    request.set_most(limit_);
    request.set_video(normalized(video_));
    const auto audience = connection::Connection(std::move(*target), console.stop())
                              .ask(proto::list_viewings, request);
    if (!audience) return audience.error();
    console.result(records::to_json(*audience), audience_text(*audience));
    return {};
  }

  std::string video_;
  int limit_ = 1000;
  console::ClusterFlags cluster_;
};

}  // namespace

std::unique_ptr<console::Command> viewings_command() { return std::make_unique<ShowViewings>(); }

}  // namespace millrace::cli
