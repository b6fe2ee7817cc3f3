#include "millrace/client/gateway/stripe_cache.h"

#include <limits>

#include "millrace/common/base/memory.h"
#include "millrace/common/net/task_group.h"

namespace millrace::gateway {
namespace {

constexpr std::uint64_t worth_a_descriptor = 256 * kib;
constexpr std::uint64_t worth_returning = 32 * mib;

// With about what it takes to keep track of them, so that tiny stripes are bounded too.
std::uint64_t memory_of(const SendBuffers& pieces) {
  constexpr std::uint64_t bookkeeping = 128;
  std::uint64_t bytes = bookkeeping;
  for (const SendBuffer& piece : pieces) bytes += piece.size() + bookkeeping;
  return bytes;
}

// Adds a reader's counts to the totals however its task ends.
struct Tally {
  const transfer::StripeReader& reader;
  transfer::ReadCounts& totals;

  ~Tally() { totals = totals + reader.counts(); }
};

}  // namespace

// Only claims own it. It is in `under_way_` for as long as it has no outcome.
struct StripeCache::Fetch {
  Fetch(StripeCache& owner, Key which) : cache(owner), key(which), task(owner.cluster_.loop()) {}
  ~Fetch() {
    if (!outcome) cache.under_way_.erase(key);
  }

  StripeCache& cache;
  Key key;
  net::TaskGroup task;
  std::optional<Result<SendBuffers>> outcome;
  net::AsyncCondition ended;
};

Task<Result<const SendBuffers*>> StripeCache::Claim::wait() const {
  while (!fetch_->outcome) co_await fetch_->ended.wait();
  const Result<SendBuffers>& outcome = *fetch_->outcome;
  if (!outcome) co_return outcome.error();
  co_return &*outcome;
}

StripeCache::Claim StripeCache::claim(const VideoIndex& index, std::size_t stripe,
                                      const Lease& lease) {
  const Key key{index.upload(), stripe};
  if (const auto found = under_way_.find(key); found != under_way_.end()) {
    ++joins_;
    return Claim(found->second.lock());
  }
  const auto fetch = std::make_shared<Fetch>(*this, key);
  if (SendBuffers* contents = kept_.find(key)) {
    ++hits_;
    if (use_memfd_) move_to_memfd(*contents);
    fetch->outcome = *contents;
  } else {
    ++misses_;
    under_way_[key] = fetch;
    const Seconds deadline = steady_now() + index.time_allowed(stripe);
    fetch->task.spawn(run(fetch, index.stored(), {stripe, stripe, deadline}, lease));
  }
  return Claim(fetch);
}

// Moving a stripe into the kernel costs more than sending it once, and makes each later sending
// nearly free. So it is done when a stripe is wanted for the second time.
void StripeCache::move_to_memfd(SendBuffers& contents) {
  if (memory_of(contents) < worth_a_descriptor || contents[0].file() != nullptr) return;
  Pieces pieces;
  pieces.reserve(contents.size());
  for (const SendBuffer& piece : contents) pieces.push_back(*piece.bytes());
  const auto in_memfd = SendBuffer::move_to_memfd(pieces);
  if (!in_memfd) return;
  contents = {*in_memfd};
  left_in_the_heap_ += in_memfd->size();
  if (left_in_the_heap_ < worth_returning) return;
  return_freed_memory();
  left_in_the_heap_ = 0;
}

Task<> StripeCache::run(std::weak_ptr<Fetch> claimed, std::shared_ptr<transfer::StoredVideo> video,
                        transfer::StripeRequest wanted, Lease lease) {
  Result<SendBuffers> outcome = co_await read(std::move(video), wanted, std::move(lease));
  const auto fetch = claimed.lock();
  if (!fetch) co_return;
  if (outcome) kept_.put(fetch->key, *outcome, memory_of(*outcome));
  under_way_.erase(fetch->key);
  fetch->outcome = std::move(outcome);
  fetch->ended.notify();
}

Task<Result<SendBuffers>> StripeCache::read(std::shared_ptr<transfer::StoredVideo> video,
                                            transfer::StripeRequest wanted, Lease lease) {
  transfer::StripeReader reader(cluster_, video, {.routing = routing_, .lease = std::move(lease)});
  const Tally tally{reader, counts_};
  std::vector<transfer::StripeRequest> one{wanted};
  if (const Status asked = co_await reader.request(std::move(one)); !asked) co_return asked.error();
  auto decoded = co_await reader.next();
  if (!decoded) co_return decoded.error();
  co_return SendBuffers((*decoded)->bytes.begin(), (*decoded)->bytes.end());
}

void StripeCache::forget(UploadId upload) {
  kept_.erase({upload, 0}, {upload, std::numeric_limits<std::size_t>::max()});
}

void StripeCache::collect(http::Metrics& metrics) const {
  metrics.counter("millrace_gateway_cache_hits_total", "Stripes found in the cache.", hits_);
  metrics.counter("millrace_gateway_cache_joins_total",
                  "Stripes that were already on their way for another request.", joins_);
  metrics.counter("millrace_gateway_cache_misses_total", "Stripes that caused a fetch.", misses_);
  metrics.gauge("millrace_gateway_cache_bytes", "What the cache holds.", kept_.weight());
  metrics.gauge("millrace_gateway_cache_capacity_bytes", "The most that the cache may hold.",
                kept_.capacity());
  metrics.gauge("millrace_gateway_fetches", "Stripes on their way now.", under_way_.size());
  metrics.counter("millrace_gateway_chunks_total", "Chunks asked of servers.", counts_.chunks);
  metrics.counter("millrace_gateway_hedged_chunks_total", "Chunks given up on for being late.",
                  counts_.hedged);
  metrics.counter("millrace_gateway_wasted_bytes_total",
                  "Bytes of chunks that came after their stripe was whole or given up.",
                  cluster_.wasted_bytes());
  metrics.counter("millrace_gateway_failed_chunks_total",
                  "Chunks that were refused, cut off or corrupt.", counts_.failed);
}

}  // namespace millrace::gateway
