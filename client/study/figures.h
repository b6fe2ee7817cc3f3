// Summaries and predictions, as JSON and as tables that the terminal and the report share.
#pragma once

#include <boost/json/object.hpp>

#include <optional>
#include <span>
#include <string>

#include "millrace/client/report/page.h"
#include "millrace/client/report/stall_plots.h"
#include "millrace/common/sim/predict.h"
#include "millrace/common/sim/summary.h"

namespace millrace::study {

boost::json::value interval_json(const sim::Figure& figure);

// "4.6 s (4.5 to 4.7)"
std::string with_interval(const sim::Figure& figure, double scale, std::string_view unit);

// A figure that does not exist is null.
boost::json::object to_json(const sim::Summary& summary);
boost::json::object to_json(const sim::Predictions& predictions);
boost::json::object to_json(const std::optional<model::Stall>& stall);
boost::json::array to_json(std::span<const std::string> names);

// Adds nothing without a ladder.
void add_quality(const std::optional<sim::Quality>& quality, boost::json::object& figures);

// Its utilization, arrival rate and tail threshold.
boost::json::object to_json(const sim::World& world);

// "12 servers, 1000 videos, 40000 viewers at 0.27 a second: utilization 0.8."
std::string describe(const sim::World& world);
std::string describe_overload(std::span<const std::string> servers);

// A row for each run, and then for each prediction, if they are given.
report::Table stall_table(const sim::World& world, std::span<const report::NamedRun> runs,
                          const sim::Predictions* predictions = nullptr);

// "750 kbit/s", "2.85 Mbit/s".
std::string format_bitrate(double bit_per_s);

// A row for each run that has a ladder. None if no run has.
std::optional<report::Table> quality_table(std::span<const report::NamedRun> runs);

// For the terminal: the rows in columns, and the notes below them.
std::string text_of(const report::Table& table);

}  // namespace millrace::study
