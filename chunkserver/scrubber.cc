#include "millrace/chunkserver/scrubber.h"

#include "millrace/chunkserver/shard_verifier.h"
#include "millrace/chunkserver/shortage.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/records/records.h"

namespace millrace::chunkserver {
namespace {

constexpr std::string_view cursor_key = "scrub";
constexpr Seconds longest_sleep{60};  // Shards come and go meanwhile.
constexpr Seconds between_file_checks{1};
constexpr Seconds between_reclaims{1};
constexpr Seconds between_damage_checks{1};
constexpr Seconds between_saves{10};  // Of the cursor, among shards that are not worth a sync each.
constexpr std::uint64_t worth_a_sync = 64 * kib;
constexpr std::size_t files_a_check = 2000;

// After the last comes the first.
std::optional<StoredShard> shard_after(const Store& store, ShardId last) {
  auto page = store.shards_after(last, 1);
  if (page && page->empty()) page = store.shards_after({}, 1);
  return page && !page->empty() ? std::optional(page->front()) : std::nullopt;
}

}  // namespace

Scrubber::Scrubber(net::Loop& loop, Store& store, net::WorkerPool& disk, TermFence& fence,
                   ReadService& reads, Seconds period)
    : store_(store), disk_(disk), reads_(reads) {
  fence.handle_command(proto::verify_shard,
                       [this](const auto& request, auto&) -> Task<Result<proto::Empty>> {
                         const ShardId shard = records::shard_of(request.shard());
                         co_return rpc::as_reply(co_await verify(shard, Pace::behind_viewers));
                       });
  if (period != forever) loop.spawn(keep_scrubbing(period));
  loop.spawn(keep_checking_files());
  loop.spawn(keep_reclaiming_space());
  loop.spawn(keep_verifying_damage());
}

Task<Status> Scrubber::verify(ShardId shard, Pace pace) {
  for (ShardVerifier pass(store_, shard); !pass.done();) {
    const auto sizes = co_await disk_.run([&] { return pass.step(); });
    if (!sizes && sizes.error().code == ErrorCode::corrupt) {
      log::error("upload {}, shard {}: {}", hex(shard.upload), shard.index.number(),
                 sizes.error().message);
      reads_.news().notify();
    }
    if (!sizes) co_return sizes.error();
    if (pace == Pace::at_once) continue;
    for (const std::uint64_t size : *sizes) {
      co_await reads_.wait_for_background_turn(size);
      bytes_read_ += size;
    }
  }
  co_return Status();
}

Task<> Scrubber::keep_checking_files() {
  for (ShardId last;;) {
    co_await net::sleep_for(between_file_checks);
    shortage::probe();
    last = co_await disk_.run([&] { return store_.check_files(last, files_a_check); });
  }
}

Task<> Scrubber::keep_reclaiming_space() {
  while (true) {
    const bool more = co_await disk_.run([&] { return store_.reclaim_space(); });
    if (!more) co_await net::sleep_for(between_reclaims);
  }
}

Task<> Scrubber::keep_verifying_damage() {
  while (true) {
    co_await net::sleep_for(between_damage_checks);
    while (const auto shard = store_.take_unverified()) {
      static_cast<void>(co_await verify(*shard, Pace::behind_viewers));
    }
  }
}

Task<> Scrubber::keep_scrubbing(Seconds period) {
  Cursor last = co_await disk_.run([&] { return load_cursor(); });
  const Seconds recheck = std::min(period / 10, longest_sleep);
  for (Seconds saved_at{};;) {
    const auto next = co_await disk_.run([&] { return shard_after(store_, last.shard); });
    // After a long stop it makes up for one round at most, and a clock set back holds nothing up.
    last.at = !next ? wall_now() : std::clamp(last.at, wall_now() - period, wall_now());
    const double share = !next ? 1
                               : static_cast<double>(next->bytes) /
                                     static_cast<double>(store_.usage().stored_bytes + 1);
    const Seconds due = last.at + period * share;
    if (!next || wall_now() < due) {
      co_await net::sleep_for(std::min(due - wall_now(), recheck));
      continue;
    }
    last = {next->id, due};
    // The store records any damage itself. On a full disk, the cursor is not saved.
    static_cast<void>(co_await verify(last.shard, Pace::behind_viewers));
    if (next->bytes < worth_a_sync && wall_now() < saved_at + between_saves) continue;
    saved_at = wall_now();
    static_cast<void>(co_await disk_.run([&] { return save(last); }));
  }
}

Scrubber::Cursor Scrubber::load_cursor() {
  const auto saved = store_.get_meta(cursor_key);
  const auto words = saved ? split(*saved, ' ') : std::vector<std::string_view>();
  if (const auto at = parse_number(words.size() == 2 ? words[1] : "")) {
    return {shard_named(words[0]), Seconds(*at)};
  }
  const Cursor first{{}, wall_now()};
  static_cast<void>(save(first));
  return first;
}

Status Scrubber::save(Cursor cursor) {
  return store_.put_meta(cursor_key,
                         fmt::format("{} {:.0f}", name_of(cursor.shard), cursor.at.count()));
}

}  // namespace millrace::chunkserver
