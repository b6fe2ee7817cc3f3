#include "millrace/common/sim/keys.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "millrace/common/base/amounts.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/policy/registry.h"
#include "millrace/common/sim/trace.h"

namespace millrace::sim {
namespace {

using Store = std::function<Status(const Setting&)>;

constexpr Seconds a_millisecond{1e-3};

// Parsers of one value.

auto number_in(double least, double most) {
  return [=](std::string_view text) -> Result<double> {
    std::string digits(text);
    std::erase(digits, '_');
    const auto number = parse_share(digits);
    if (number && *number >= least && *number <= most) return *number;
    return make_error(ErrorCode::invalid, "{} is not a number from {} to {}", quote(text), least,
                      most);
  };
}

template <class Whole = std::size_t>
auto count_in(std::size_t least, std::size_t most) {
  return [=](std::string_view text) -> Result<Whole> {
    const auto number = number_in(static_cast<double>(least), static_cast<double>(most))(text);
    if (number && *number == std::floor(*number)) return static_cast<Whole>(*number);
    return make_error(ErrorCode::invalid, "{} is not a whole number from {} to {}", quote(text),
                      least, most);
  };
}

auto time_from(Seconds least) {
  return [=](std::string_view text) -> Result<Seconds> {
    auto time = parse_duration(text);
    if (!time || (*time >= least && *time <= max_time)) return time;
    return make_error(ErrorCode::invalid, "{} is not a time from {} to a year", quote(text),
                      format_duration(least));
  };
}

Result<std::uint64_t> read_seed(std::string_view text) {
  std::uint64_t seed = 0;
  const auto [end, problem] = std::from_chars(text.begin(), text.end(), seed);
  if (problem == std::errc{} && end == text.end()) return seed;
  return make_error(ErrorCode::invalid, "{} is not a whole number from 0 to 2^64 - 1", quote(text));
}

Result<bool> read_truth(std::string_view text) {
  const std::string word = lower_case(text);
  if (word == "true" || word == "false") return word == "true";
  return make_error(ErrorCode::invalid, "{} is neither true nor false", quote(text));
}

Result<Seconds> read_buffer(std::string_view text) {
  auto time = parse_buffer(text);
  if (!time || *time == forever || *time <= max_time) return time;
  return make_error(ErrorCode::invalid, "{} is over a year; write less, or \"all\"", quote(text));
}

Result<double> read_byte_rate(std::string_view text) {
  auto rate = parse_rate(text);
  if (!rate || (*rate >= 1 && *rate <= 1e12)) return rate;
  return make_error(ErrorCode::invalid, "{} is not a rate from 1B/s to 1TB/s", quote(text));
}

// "0.27/s", "16/min", "3/10s".
Result<double> read_frequency(std::string_view text) {
  if (const auto parts = split(text, '/'); parts.size() == 2) {
    const auto count = parse_number(parts[0]);
    auto period = parse_duration("1" + std::string(parts[1]));
    if (parts[1].find_first_of("0123456789") != std::string_view::npos) {
      period = parse_duration(parts[1]);
    }
    const double rate = count && period ? *count / period->count() : 0;
    if (rate >= 1e-6 && rate <= 1e9) return rate;
  }
  return make_error(ErrorCode::invalid,
                    "{} is not a frequency; write a number above zero and a unit of time, as in "
                    "0.27/s or 16/min",
                    quote(text));
}

Result<double> read_chunk_rate(std::string_view text) {
  if (text.find('/') != std::string_view::npos) return read_frequency(text);
  auto rate = number_in(1e-6, 1e9)(text);
  if (!rate) return Error{ErrorCode::invalid, rate.error().message + " chunks a second"};
  return rate;
}

auto in_any_case(auto find_policy) {
  return [=](std::string_view text) { return find_policy(lower_case(text)); };
}

Result<const policy::ReplicationPolicy*> read_edge_start(std::string_view text) {
  std::vector<std::string_view> choices{"empty"};
  if (lower_case(text) == choices[0]) return static_cast<const policy::ReplicationPolicy*>(nullptr);
  for (const policy::ReplicationPolicy& rule : policy::replication_policies()) {
    if (rule.plan != nullptr && rule.name == lower_case(text)) return &rule;
    if (rule.plan != nullptr) choices.push_back(rule.name);
  }
  return make_error(ErrorCode::invalid, "edges cannot start as {}; {}", quote(text),
                    suggest(text, choices));
}

Result<std::string> as_text(std::string_view text) { return std::string(text); }

Result<bool> read_only_true(std::string_view text) {
  if (lower_case(text) == "true") return true;
  return make_error(ErrorCode::invalid, "it can only be true, not {}", quote(text));
}

// Ways to store what a parser makes of a setting.

// Calls `use` with the parsed value.
Store with(auto parse, auto use) {
  return [=](const Setting& setting) -> Status {
    if (setting.values.size() != 1) return Error{ErrorCode::invalid, "it takes one value"};
    auto value = parse(setting.values.front());
    if (!value) return value.error();
    use(std::move(*value));
    return {};
  };
}

template <class Target>
Store one(Target& target, auto parse) {
  return with(parse, [&target](auto value) { target = std::move(value); });
}

Store one_or_more(std::vector<double>& target, auto parse) {
  return [&target, parse](const Setting& setting) -> Status {
    for (const std::string& text : setting.values) {
      const auto value = parse(text);
      if (!value) return value.error();
      target.push_back(*value);
    }
    return {};
  };
}

// A path in the file starts at the file's folder. One in a flag starts at ours, if it is there.
template <class Target>
Store from_file(Target& target, const Scenario& scenario, auto read) {
  return [&target, &scenario, read](const Setting& setting) {
    return one(target, [&](std::string path) {
      std::error_code ignored;
      const std::filesystem::path folder = scenario.file.parent_path();
      if (!exists(folder / path, ignored)) std::ranges::replace(path, '\\', '/');
      const bool ours = setting.overridden &&
                        (std::filesystem::exists(path, ignored) || !exists(folder / path, ignored));
      return read(ours ? std::filesystem::path(path) : folder / path);
    })(setting);
  };
}

Store pareto(Scenario::Catalog& catalog, auto ParetoLength::*part, auto parse) {
  return with(parse, [&catalog, part](auto value) {
    if (!std::holds_alternative<ParetoLength>(catalog.length)) catalog.length = ParetoLength{};
    std::get<ParetoLength>(catalog.length).*part = value;
  });
}

Store placement(Scenario::Policy& chosen) {
  return [&chosen](const Setting& setting) -> Status {
    chosen.optimized_placement =
        setting.values.size() == 1 && lower_case(setting.values[0]) == "optimized";
    if (chosen.optimized_placement) return {};
    const Status found = one(chosen.placement, in_any_case(policy::find_placement))(setting);
    if (found) return {};
    return Error{ErrorCode::invalid, found.error().message + " (or 'optimized', to follow a plan)"};
  };
}

Store event_switch(Scenario::Event& event, Change change) {
  return with(read_only_true, [&event, change](bool) { event.change = change; });
}

}  // namespace

std::vector<Key> scenario_keys(Scenario& scenario) {
  Scenario::Servers& servers = scenario.servers;
  Scenario::Edge& edge = scenario.edge;
  Scenario::Catalog& catalog = scenario.catalog;
  Scenario::Load& load = scenario.load;
  Scenario::Policy& chosen = scenario.policy;
  const auto as_path = [](const std::filesystem::path& path) { return Result(path); };
  return {
      {"seed", one(scenario.seed, read_seed)},
      {"speed", one(scenario.speed, number_in(0.001, 100'000))},

      {"servers.count", one(servers.count, count_in(1, max_servers))},
      {"servers.chunk_rate", one_or_more(servers.chunk_rates, read_chunk_rate)},
      {"servers.rate", one_or_more(servers.byte_rates, read_byte_rate)},
      {"servers.shift", one(servers.shift, time_from({}))},
      {"servers.streams", one(servers.streams, count_in<int>(1, 256))},

      {"edge.count", one(edge.count, count_in(0, max_servers))},
      {"edge.slots", one(edge.slots, count_in(1, policy::max_edge_slots))},
      {"edge.capacity", one(edge.capacity, parse_size)},
      {"edge.streams", one(edge.streams, count_in(1, 256))},
      {"edge.rate", one(edge.rate, read_byte_rate)},
      {"edge.replication", one(edge.rules.replication, in_any_case(policy::find_replication))},
      {"edge.eviction", one(edge.rules.eviction, in_any_case(policy::find_eviction))},
      {"edge.virtual_losses", one(edge.rules.virtual_losses, read_truth)},
      {"edge.start", one(edge.start, read_edge_start)},

      {"catalog.stored", one(catalog.stored, read_truth)},
      {"catalog.videos", one(catalog.videos, count_in(1, max_videos))},
      {"catalog.code", one(catalog.code, parse_code)},
      {"catalog.segment", one(catalog.segment, time_from(a_millisecond))},
      {"catalog.bitrate", one(catalog.bytes_per_second, read_byte_rate)},
      {"catalog.ladder", one_or_more(catalog.ladder, read_byte_rate)},
      {"catalog.length", one(catalog.length, time_from(a_millisecond))},
      {"catalog.length.pareto_shape", pareto(catalog, &ParetoLength::shape, number_in(0.1, 100))},
      {"catalog.length.pareto_scale",
       pareto(catalog, &ParetoLength::scale, time_from(a_millisecond))},
      {"catalog.length.max", pareto(catalog, &ParetoLength::longest, time_from(a_millisecond))},
      {"catalog.length.exponential_mean",
       with(time_from(a_millisecond),
            [&catalog](Seconds mean) { catalog.length = ExponentialLength{mean}; })},
      {"catalog.zipf", one(catalog.zipf, number_in(0, 10))},
      {"catalog.reshuffle", one(catalog.reshuffle, time_from(a_millisecond))},
      {"catalog.drift", one(catalog.drift, time_from(a_millisecond))},
      {"catalog.cached_videos", one(catalog.cached_videos, count_in(0, max_videos))},
      {"catalog.cached_prefix", one(catalog.cached_prefix, time_from({}))},

      {"load.utilization",
       with(number_in(0.0001, 10), [&load](double value) { load.arrivals = Utilization{value}; })},
      {"load.arrivals",
       with(read_frequency, [&load](double rate) { load.arrivals = ArrivalRate{rate}; })},
      // It is read once all keys are known, since the next three may come after it.
      {"load.trace",
       from_file(load.arrivals, scenario,
                 [](const std::filesystem::path& path) { return Result(Trace{.file = path}); })},
      {"load.trace_time_column", one(load.trace_hints.time_column, as_text)},
      {"load.trace_video_column", one(load.trace_hints.video_column, as_text)},
      {"load.trace_time_format", one(load.trace_hints.time_format, parse_time_format)},
      {"load.viewers", one(load.viewers, count_in(1, max_viewers))},
      {"load.warm_up", one(load.warm_up, number_in(0, 0.9))},
      {"load.startup_delay", one(load.rules.startup_delay, time_from({}))},
      {"load.buffer", one(load.rules.buffer, read_buffer)},
      {"load.tail_threshold", one(load.tail_threshold, time_from(a_millisecond))},
      {"load.last_hop", one(load.last_hop_rate, read_byte_rate)},
      {"load.link_traces", from_file(load.link_traces, scenario, read_link_traces)},
      {"load.fetch", one(load.rules.fetch, policy::parse_fetch)},
      {"load.abr", one(load.rules.abr, in_any_case(policy::find_abr))},
      {"load.abandon", one(load.rules.abandon, read_truth)},

      {"policy.placement", placement(chosen)},
      {"policy.pool_size", one(chosen.pool_size, count_in(1, max_servers))},
      {"policy.routing", one(chosen.routing, in_any_case(policy::find_routing))},
      {"policy.scheduling", one(chosen.scheduling, in_any_case(policy::find_scheduling))},
      {"policy.hedging", one(chosen.hedging, read_truth)},
      {"policy.admission", one(chosen.admission, read_truth)},
      {"policy.guidance", one(chosen.guidance, read_truth)},
      {"policy.report_interval", one(chosen.report_interval, time_from({}))},
      {"policy.count_routed", one(chosen.count_routed, read_truth)},
      {"policy.measure_rates", one(chosen.measure_rates, read_truth)},
      {"policy.plan", from_file(chosen.plan, scenario, as_path)},
  };
}

std::vector<Key> event_keys(Scenario::Event& event) {
  const auto server_name = [](const std::string& text) {
    return Result(count_in(0, max_servers)(text) ? "origin-" + text : text);
  };
  return {
      {"events.at", one(event.at, time_from({}))},
      {"events.server", one(event.server, server_name)},
      {"events.video", one(event.video, as_text)},
      {"events.release", with(read_only_true, [](bool) {})},
      {"events.flash_crowd", one(event.flash_crowd, number_in(0.0001, 1))},
      {"events.lasts", one(event.lasts, time_from(a_millisecond))},
      {"events.kill", event_switch(event, Change::kill)},
      {"events.restore", event_switch(event, Change::restore)},
      {"events.slow", with(number_in(1, 1e6),
                           [&event](double factor) {
                             event.change = Change::slow;
                             event.factor = factor;
                           })},
  };
}

}  // namespace millrace::sim
