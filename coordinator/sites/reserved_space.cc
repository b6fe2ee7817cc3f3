#include "millrace/coordinator/sites/reserved_space.h"

#include "millrace/common/base/text.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds time_to_free{5};

}  // namespace

Status check_removable(const Catalog& catalog, const std::string& video) {
  const auto means_it = [&](const std::string& name) {
    const auto found = catalog.find(name);
    return found && (*found)->name() == video;
  };
  for (const auto& [id, reservation] : catalog.reservations()) {
    if (reservation.holds().empty() || std::ranges::none_of(reservation.terms().videos(), means_it))
      continue;
    return make_error(ErrorCode::failed,
                      "{} is reserved until {}; cancel that first with: millrace unreserve {}",
                      quote(video), format_moment(held_period(reservation).until), shell_word(id));
  }
  return {};
}

void ReservedSpace::refresh() {
  std::map<ServerId, std::uint64_t> filled_before;
  for (const auto& [server, account] : std::exchange(accounts_, {}))
    filled_before[server] = account.filled;
  for (const auto& [id, reservation] : context_.catalog.reservations()) {
    for (const proto::Reservation::Hold& hold : reservation.holds()) {
      const bool filled = context_.catalog.find_copy(UploadId{hold.copy().upload()}) != nullptr;
      for (const proto::Shard& shard : hold.copy().shards()) {
        Account& account = accounts_[ServerId{shard.server()}];
        account.promises[id].period = held_period(reservation);
        account.promises[id].bytes += hold.copy().shard_bytes();
        account.filled += filled ? hold.copy().shard_bytes() : 0;
      }
    }
  }
  for (auto& [server, account] : accounts_) withhold(server, account);
  for (const auto& [server, before] : filled_before) {
    const std::uint64_t now = accounts_[server].filled;
    if (now >= before) continue;
    const std::uint64_t placed = context_.catalog.shards_by_server().bytes(server);
    freeing_[server] = {placed - std::min(placed, before - now), steady_now() + time_to_free};
  }
}

Task<> ReservedSpace::wait_for_freed_space() {
  const auto done = [&](const auto& entry) {
    const proto::ServerState* state = context_.membership.state(entry.first);
    return state == nullptr || state->stored_bytes() <= entry.second.down_to ||
           steady_now() > entry.second.until;
  };
  for (std::erase_if(freeing_, done); !freeing_.empty(); std::erase_if(freeing_, done)) {
    co_await net::sleep_for(Seconds(0.02));
  }
}

void ReservedSpace::withhold(ServerId server, Account& account) {
  const std::uint64_t most = promised(server, {wall_now()});
  account.withheld = context_.placer.expect(server, most - std::min(most, account.filled));
}

std::uint64_t ReservedSpace::capacity(ServerId server) {
  Account& account = accounts_[server];
  account.withheld.reset();
  const auto candidate = context_.placer.candidate(server);
  withhold(server, account);
  return candidate ? candidate->free_bytes + account.filled : 0;
}

std::uint64_t ReservedSpace::promised(ServerId server, policy::Period period,
                                      const std::string& except) const {
  const auto account = accounts_.find(server);
  if (account == accounts_.end()) return 0;
  std::vector<policy::Promise> promises;
  for (const auto& [id, promise] : account->second.promises) {
    if (id != except) promises.push_back(promise);
  }
  return policy::most_promised(promises, period);
}

}  // namespace millrace::coordinator
