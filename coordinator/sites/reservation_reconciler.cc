#include "millrace/coordinator/sites/reservation_reconciler.h"

#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/siting/terms.h"

namespace millrace::coordinator {
namespace {

using Hold = proto::Reservation::Hold;

constexpr Seconds between_rounds{0.25};
constexpr Seconds time_to_remap{5};
constexpr Seconds between_remappings{15};
constexpr Seconds listed_after_the_end{86'400};

void erase_holds(proto::Reservation& reservation, auto unwanted) {
  Holds& holds = *reservation.mutable_holds();
  holds.erase(std::remove_if(holds.begin(), holds.end(), unwanted), holds.end());
}

}  // namespace

ReservationReconciler::ReservationReconciler(CoordinatorContext context, const SiteMap& map,
                                             ReservedSpace& reserved, SiteSelector& selector)
    : context_(context),
      map_(map),
      reserved_(reserved),
      selector_(selector),
      copier_(context, reserved, changed_) {
  context.loop.spawn(keep_reconciling());
}

Task<Status> ReservationReconciler::save(const proto::Reservation& holding,
                                         std::function<Status(proto::Reservation&)> edit) {
  std::vector<std::shared_ptr<void>> withheld;
  for (const auto& [server, bytes] : bytes_by_server(holding))
    withheld.push_back(context_.placer.expect(server, bytes));
  Status saved = co_await context_.catalog.update_reservation(holding.id(), std::move(edit));
  reserved_.refresh();
  changed_.notify();
  co_return saved;
}

Task<Status> ReservationReconciler::end(std::string id, bool cancelled) {
  const auto lock = co_await syncing_.lock();
  proto::Reservation ended;
  ended.set_id(id);
  const Status saved = co_await save(ended, [&](proto::Reservation& reservation) {
    if (reservation.id().empty())
      return Status(Error{ErrorCode::not_found, "it is no longer listed"});
    if (cancelled && !reservation.holds().empty()) {
      reservation.set_cancelled(true);
      reservation.set_end_unix_ms(to_unix_ms(wall_now()));
    }
    reservation.clear_holds();
    return Status();
  });
  if (!saved) co_return saved;
  log::info("reservation {} {}", quote(id), cancelled ? "is cancelled" : "has ended");
  co_return co_await copier_.sync_catalog(context_.catalog.reservations().at(id));
}

Task<> ReservationReconciler::keep_reconciling() {
  co_await context_.membership.settled();
  while (true) {
    std::multimap<std::int64_t, std::string> by_start;
    for (const auto& [id, reservation] : context_.catalog.reservations())
      by_start.emplace(reservation.start_unix_ms(), id);
    for (const auto& [start, id] : by_start) {
      if (const Status reconciled = co_await reconcile(id); !reconciled) {
        log::warning("reservation {}: {}", quote(id), reconciled.error().message);
      }
    }
    co_await changed_.wait(steady_now() + between_rounds);
  }
}

Task<Status> ReservationReconciler::reconcile(std::string id) {
  // The reference stays valid across co_await, since only this function erases a reservation.
  const proto::Reservation& reservation = context_.catalog.reservations().at(id);
  const Seconds until = held_period(reservation).until;
  if (wall_now() >= until && !reservation.holds().empty()) co_return co_await end(id, false);
  const auto lock = co_await syncing_.lock();
  if (Status synced = co_await copier_.sync_catalog(reservation); !synced) co_return synced;
  if (reservation.holds().empty()) {
    if (!progress_[id].remapping) progress_.erase(id);
    if (wall_now() < until + listed_after_the_end || progress_.contains(id)) co_return Status();
    co_return co_await context_.catalog.forget_reservation(id);
  }
  copier_.build(reservation);
  Progress& progress = progress_[id];
  if (progress.remapping) co_return Status();
  if (!progress.was_met && wall_now() >= held_period(reservation).from)
    progress.was_met = gives_guarantee(reservation, true);
  if (!needs_mapping(reservation)) {
    progress.failure.clear();
  } else if (progress.servers_tried != context_.membership.revision() ||
             steady_now() >= progress.retry_at) {
    progress.remapping = true;
    context_.loop.spawn(remap(id));
    co_return Status();
  }
  if (std::ranges::none_of(reservation.holds(), &Hold::leaving) || !copier_.complete(reservation))
    co_return Status();
  proto::Reservation holding_nothing;
  holding_nothing.set_id(id);
  co_return co_await save(holding_nothing, [](proto::Reservation& edited) {
    erase_holds(edited, std::mem_fn(&Hold::leaving));
    return Status();
  });
}

bool ReservationReconciler::needs_mapping(const proto::Reservation& reservation) {
  bool& checked = progress_[reservation.id()].checked;
  const auto displaced = [&](const Hold& hold) {
    return !hold.leaving() && !map_.stays_at_site(hold.copy());
  };
  if (std::ranges::any_of(reservation.holds(), displaced)) return true;
  checked = checked || gives_guarantee(reservation, false);
  return !checked;
}

// If no mapping is found, the holds stay as they are, in case their servers come back.
Task<> ReservationReconciler::remap(std::string id) {
  const auto lock = co_await lock_selection();
  Progress& progress = progress_[id];
  progress.servers_tried = context_.membership.revision();
  proto::Reservation mapped = context_.catalog.reservations().at(id);
  for (Hold& hold : *mapped.mutable_holds())
    hold.set_leaving(hold.leaving() || !map_.stays_at_site(hold.copy()));
  erase_holds(mapped, [&](const Hold& hold) { return hold.leaving() && !readable(hold); });
  mapped.set_remappings(mapped.remappings() + 1);

  const auto completed = co_await selector_.select_sites(mapped, time_to_remap);
  const auto remap = [&](proto::Reservation& reservation) {
    if (!reservation.holds().empty()) reservation = mapped;  // Unless it has ended meanwhile.
    return Status();
  };
  Status saved = completed ? Status() : completed.error();
  if (completed) saved = co_await save(mapped, remap);
  const std::string failure = saved ? "" : saved.error().message;
  if (saved) log::info("reservation {} has been mapped again", quote(id));
  if (!saved && failure != progress.failure)
    log::error("reservation {} cannot be restored: {}", quote(id), failure);
  progress.failure = failure;
  progress.retry_at = steady_now() + (saved ? Seconds(1) : between_remappings);
  progress.remapping = false;
}

const siting::Problem* ReservationReconciler::problem_of(
    const proto::Reservation& reservation) const {
  std::optional<siting::Problem>& problem = progress_[reservation.id()].problem;
  if (problem) return &*problem;
  auto made = selector_.problem_of(reservation);
  return made ? &problem.emplace(std::move(*made)) : nullptr;
}

bool ReservationReconciler::readable(const Hold& hold) const {
  const proto::Copy* copy = context_.catalog.find_copy(UploadId{hold.copy().upload()});
  return copy != nullptr && map_.readable(*copy);
}

siting::Placement ReservationReconciler::placement_of(const proto::Reservation& reservation,
                                                      bool readable_now) const {
  siting::Placement placement(reservation.uploads_size());
  for (const Hold& hold : reservation.holds()) {
    const auto site = map_.find(hold.copy().site());
    if (site && (readable_now ? readable(hold) : !hold.leaving()))
      placement[hold.video()].push_back(*site);
  }
  return placement;
}

bool ReservationReconciler::gives_guarantee(const proto::Reservation& reservation,
                                            bool readable_now) const {
  const siting::Problem* problem = problem_of(reservation);
  return problem != nullptr && siting::keeps(*problem, placement_of(reservation, readable_now),
                                             siting::guarantee_of(reservation.terms()).limits());
}

void ReservationReconciler::set_state(const proto::Reservation& reservation,
                                      proto::ReservationStatus& status) const {
  using State = proto::ReservationStatus;
  if (reservation.holds().empty())
    return status.set_state(reservation.cancelled() ? State::CANCELLED : State::ENDED);
  const Progress& progress = progress_[reservation.id()];
  const bool due = wall_now() >= held_period(reservation).from;
  status.set_trouble(progress.failure.empty() ? copier_.obstacle(reservation) : progress.failure);
  if (due && gives_guarantee(reservation, true)) {
    status.set_state(wall_now() < from_unix_ms(reservation.start_unix_ms()) ? State::READY
                                                                            : State::ACTIVE);
  } else if (!status.trouble().empty()) {
    status.set_state(State::BROKEN);
  } else if (due) {
    status.set_state(progress.was_met || reservation.remappings() > 0 ? State::RESTORING
                                                                      : State::PLACING);
  }
}

proto::ReservationStatus ReservationReconciler::status_of(
    const proto::Reservation& reservation) const {
  proto::ReservationStatus status;
  status.set_id(reservation.id());
  *status.mutable_terms() = reservation.terms();
  status.mutable_terms()->clear_demand();
  status.set_hold_unix_ms(reservation.hold_unix_ms());
  status.set_start_unix_ms(reservation.start_unix_ms());
  status.set_end_unix_ms(reservation.end_unix_ms());
  status.set_remappings(reservation.remappings());
  set_state(reservation, status);

  std::map<std::string, proto::ReservationStatus::Site> sites;
  for (const Hold& hold : reservation.holds()) {
    if (hold.leaving()) continue;
    proto::ReservationStatus::Site& site = sites[hold.copy().site()];
    site.set_name(hold.copy().site());
    site.add_videos(hold.video());
    site.set_bytes(site.bytes() + hold.copy().shard_bytes() * hold.copy().shards_size());
    site.set_readable_videos(site.readable_videos() + (readable(hold) ? 1 : 0));
  }
  for (auto& [name, site] : sites) *status.add_sites() = std::move(site);
  const siting::Problem* problem = reservation.holds().empty() ? nullptr : problem_of(reservation);
  for (const bool now : {false, true}) {
    if (problem == nullptr) break;
    const siting::Figures figures = siting::figures_of(*problem, placement_of(reservation, now));
    proto::ReservationStatus::Delays& delays =
        now ? *status.mutable_present() : *status.mutable_planned();
    delays.set_mean(figures.mean);
    delays.set_worst(figures.worst);
    delays.set_tail_share(figures.tail);
  }
  if (!context_.catalog.reservations().contains(reservation.id()))
    progress_.erase(reservation.id());  // A dry run.
  return status;
}

}  // namespace millrace::coordinator
