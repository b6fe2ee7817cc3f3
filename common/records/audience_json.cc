#include "millrace/common/records/audience_json.h"

#include <boost/json/value.hpp>

#include <array>

#include "millrace/common/base/ids.h"
#include "millrace/common/base/text.h"

namespace millrace::records {
namespace {

boost::json::value known_or_null(bool known, auto value) {
  return known ? boost::json::value(value) : boost::json::value();
}

boost::json::object viewing_json(const proto::Audience::Viewing& viewing) {
  const proto::ViewingReport& report = viewing.report();
  const proto::ViewingAdvice& advice = viewing.advice();
  return {{"id", id_of(report)},
          {"video", report.video()},
          {"state", name_of(viewing.state())},
          {"via", viewing.through_gateway() ? "gateway" : "library"},
          {"inferred", report.inferred()},
          {"length_s", report.length_s()},
          {"position_s", report.position_s()},
          {"segments", report.segments()},
          {"buffer_s", report.buffer_s()},
          {"startup_s", known_or_null(report.has_startup_s(), report.startup_s())},
          {"stall_s", report.stall_s()},
          {"predicted_stall_s",
           known_or_null(report.has_predicted_stall_s(), report.predicted_stall_s())},
          {"bitrate_bit_per_s", report.bitrate_bit_per_s()},
          {"ceiling_bit_per_s",
           known_or_null(advice.has_ceiling_bit_per_s(), advice.ceiling_bit_per_s())}};
}

}  // namespace

std::string id_of(const proto::ViewingReport& report) {
  return report.id().empty() ? hex(report.viewing()) : printable(report.id());
}

std::string_view name_of(proto::Audience::State state) {
  constexpr std::array names{"stalling", "playing", "finished", "silent"};
  return proto::Audience::State_IsValid(state) ? names.at(state) : "unknown";
}

boost::json::object to_json(const proto::Audience& audience) {
  boost::json::array viewings;
  for (const auto& viewing : audience.viewings()) viewings.push_back(viewing_json(viewing));
  return {{"watching", audience.watching()},
          {"stalling", audience.stalling()},
          {"capped", audience.capped()},
          {"compared", audience.compared()},
          {"mean_stall_s", audience.mean_stall_s()},
          {"mean_predicted_stall_s", audience.mean_predicted_stall_s()},
          {"capacity_bit_per_s",
           known_or_null(audience.has_capacity_bit_per_s(), audience.capacity_bit_per_s())},
          {"demand_bit_per_s", audience.demand_bit_per_s()},
          {"room_for_viewers",
           known_or_null(audience.has_room_for_viewers(), audience.room_for_viewers())},
          {"viewings", std::move(viewings)},
          {"unlisted", audience.unlisted()}};
}

}  // namespace millrace::records
