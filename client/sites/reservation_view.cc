#include "millrace/client/sites/reservation_view.h"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "millrace/client/report/stall_plots.h"
#include "millrace/client/study/figures.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/policy/site_room.h"
#include "millrace/common/siting/terms.h"

namespace millrace::sites {
namespace {

using Listing = proto::ListReservationsReply;
using Reservation = proto::ReservationStatus;

topology::Metric metric_named(const std::string& name) {
  const auto metric = topology::parse_metric(name);
  return metric ? *metric : topology::Metric::weights;
}

std::string moment_text(std::int64_t unix_ms) { return format_moment(from_unix_ms(unix_ms)); }

std::string few_of(const std::vector<std::string>& names, std::string_view noun) {
  return names.size() > 4 ? count_of(names.size(), noun)
                          : fmt::format("{}", fmt::join(names, ", "));
}

std::vector<std::string> videos_at(const Reservation& reservation, const Reservation::Site& site) {
  std::vector<std::string> names;
  for (const std::uint32_t video : site.videos()) {
    if (std::cmp_less(video, reservation.terms().videos_size()))
      names.push_back(reservation.terms().videos(static_cast<int>(video)));
  }
  return names;
}

boost::json::object delays_json(const Reservation::Delays& delays) {
  return {{"mean_delay", delays.mean()},
          {"max_delay", delays.worst()},
          {"tail_share", delays.tail_share()}};
}

std::string delays_text(const Reservation::Delays& delays, topology::Metric metric) {
  if (delays.worst() == topology::unreachable) return "some viewers have no copy in reach";
  return fmt::format("the mean delay is {} and the worst {}", format_delay(delays.mean(), metric),
                     format_delay(delays.worst(), metric));
}

std::string trouble_text(const Reservation& reservation, topology::Metric metric) {
  return fmt::format("{} is {}: {}. For now {}.", quote(reservation.id()),
                     reservation.state() == Reservation::BROKEN ? "broken" : "at risk",
                     reservation.trouble(), delays_text(reservation.present(), metric));
}

report::Table reservation_table(const Listing& listing) {
  const topology::Metric metric = metric_named(listing.metric());
  report::Table table{.title = "Reservations",
                      .rows = {{"Id", "State", "From", "Until", "Videos", "Sites", "Guarantee"}}};
  for (const Reservation& reservation : listing.reservations()) {
    std::vector<std::string> sites;
    for (const Reservation::Site& site : reservation.sites()) sites.push_back(site.name());
    const auto& videos = reservation.terms().videos();
    table.rows.push_back(
        {reservation.id(), state_of(reservation), moment_text(reservation.start_unix_ms()),
         moment_text(reservation.end_unix_ms()), few_of({videos.begin(), videos.end()}, "video"),
         few_of(sites, "site"), describe(siting::guarantee_of(reservation.terms()), metric)});
    if (!reservation.trouble().empty()) table.notes.push_back(trouble_text(reservation, metric));
  }
  return table;
}

report::Table room_table(const Listing& listing) {
  report::Table table{.title = "Sites",
                      .rows = {{"Site", "Servers up", "Room", "Promised at most"}},
                      .notes = {listing.notices().begin(), listing.notices().end()}};
  for (const Listing::Site& site : listing.sites()) {
    table.rows.push_back({site.name(), std::to_string(site.servers()), format_size(site.room()),
                          format_size(site.promised())});
  }
  return table;
}

report::Series promised_at(const Listing& listing, const Listing::Site& site, Seconds unit) {
  const Seconds now = from_unix_ms(listing.now_unix_ms());
  std::vector<policy::Promise> promises;
  std::set<Seconds> moments{Seconds(0)};
  for (const Reservation& reservation : listing.reservations()) {
    const auto held = std::ranges::find(reservation.sites(), site.name(), &Reservation::Site::name);
    if (held == reservation.sites().end()) continue;
    const policy::Period period{
        std::max(Seconds(0), from_unix_ms(reservation.hold_unix_ms()) - now),
        from_unix_ms(reservation.end_unix_ms()) - now};
    promises.push_back({period, held->bytes()});
    moments.insert({period.from, period.until});
  }
  report::Series series{.name = site.name()};
  for (const Seconds moment : moments) {
    const std::uint64_t bytes = policy::most_promised(promises, {moment, moment + Seconds(1e-4)});
    if (!series.points.empty()) series.points.push_back({moment / unit, series.points.back().y});
    series.points.push_back(
        {moment / unit, static_cast<double>(bytes) /
                            static_cast<double>(std::max<std::uint64_t>(1, site.room()))});
  }
  return series;
}

}  // namespace

std::string state_of(const Reservation& reservation) {
  return lower_case(Reservation::State_Name(reservation.state()));
}

boost::json::object to_json(const Reservation& reservation, const std::string& metric) {
  const siting::Guarantee guarantee = siting::guarantee_of(reservation.terms());
  boost::json::array sites;
  boost::json::array details;
  for (const Reservation::Site& site : reservation.sites()) {
    sites.emplace_back(site.name());
    details.push_back(boost::json::object{{"name", site.name()},
                                          {"videos", study::to_json(videos_at(reservation, site))},
                                          {"readable_videos", site.readable_videos()},
                                          {"stored_bytes", site.bytes()}});
  }
  const auto& videos = reservation.terms().videos();
  boost::json::object json{{"id", reservation.id()},
                           {"state", state_of(reservation)},
                           {"videos", boost::json::array(videos.begin(), videos.end())},
                           {"start", moment_text(reservation.start_unix_ms())},
                           {"end", moment_text(reservation.end_unix_ms())},
                           {"metric", metric},
                           {"guarantee",
                            {{"max_delay", guarantee.max_delay},
                             {"mean_delay", guarantee.mean_delay},
                             {"tail_delay", guarantee.tail_delay},
                             {"tail_share", guarantee.tail_share}}},
                           {"sites", sites},
                           {"site_details", details},
                           {"remappings", reservation.remappings()},
                           {"planned", nullptr},
                           {"present", nullptr},
                           {"trouble", nullptr}};
  if (reservation.has_planned()) json["planned"] = delays_json(reservation.planned());
  if (reservation.has_present()) json["present"] = delays_json(reservation.present());
  if (!reservation.trouble().empty()) json["trouble"] = reservation.trouble();
  return json;
}

report::Table table_of(const Reservation& reservation, const std::string& metric) {
  report::Table table{.title = "Reservation " + reservation.id(),
                      .rows = {{"Site", "Videos", "Stores", "Readable"}}};
  for (const Reservation::Site& site : reservation.sites()) {
    table.rows.push_back({site.name(), few_of(videos_at(reservation, site), "video"),
                          format_size(site.bytes()),
                          fmt::format("{} of {}", site.readable_videos(), site.videos_size())});
  }
  table.notes = {
      fmt::format("From {} until {}, {}.", moment_text(reservation.start_unix_ms()),
                  moment_text(reservation.end_unix_ms()),
                  describe(siting::guarantee_of(reservation.terms()), metric_named(metric))),
      fmt::format("With these sites {}.",
                  delays_text(reservation.planned(), metric_named(metric)))};
  return table;
}

boost::json::object to_json(const Listing& listing) {
  boost::json::array reservations;
  for (const Reservation& reservation : listing.reservations())
    reservations.push_back(to_json(reservation, listing.metric()));
  boost::json::array sites;
  for (const Listing::Site& site : listing.sites()) {
    sites.push_back(boost::json::object{{"name", site.name()},
                                        {"servers", site.servers()},
                                        {"room_bytes", site.room()},
                                        {"promised_bytes", site.promised()}});
  }
  return {{"reservations", reservations},
          {"sites", sites},
          {"notices", boost::json::array(listing.notices().begin(), listing.notices().end())}};
}

std::string text_of(const Listing& listing) {
  const std::string reservations = listing.reservations().empty()
                                       ? "There are no reservations.\n"
                                       : study::text_of(reservation_table(listing));
  if (listing.metric().empty())
    return reservations + "The coordinator has no --topology, so there are no sites.\n";
  return reservations + "\n" + study::text_of(room_table(listing));
}

report::Page page_of(const Listing& listing) {
  Seconds horizon{};
  std::size_t lasting = 0;
  for (const Reservation& reservation : listing.reservations()) {
    horizon = std::max(horizon, from_unix_ms(reservation.end_unix_ms() - listing.now_unix_ms()));
    lasting += reservation.sites().empty() ? 0 : 1;
  }
  const auto [axis, unit] = report::time_axis(horizon);
  report::Plot plot{
      .title = "Promised room",
      .caption = "From now on. Room is held from a little before a start, to place the data.",
      .x = axis,
      .y = {.label = "Share of the site's room", .percent = true}};
  for (const Listing::Site& site : listing.sites()) {
    if (site.promised() > 0) plot.series.push_back(promised_at(listing, site, unit));
  }
  const auto broken =
      std::ranges::count(listing.reservations(), Reservation::BROKEN, &Reservation::state);
  report::Page page{.title = "Reservations",
                    .subtitle = "At " + moment_text(listing.now_unix_ms()),
                    .headlines = {{"Current and coming", std::to_string(lasting)},
                                  {"Broken", std::to_string(broken)},
                                  {"Sites", std::to_string(listing.sites_size())}},
                    .sections = {reservation_table(listing), room_table(listing)}};
  if (!plot.series.empty()) page.sections.emplace(page.sections.begin(), std::move(plot));
  return page;
}

}  // namespace millrace::sites
