#include "millrace/client/gateway/stripe_cache.h"

#include <limits>

#include "millrace/common/base/memory.h"

namespace millrace::gateway {
namespace {

constexpr std::uint64_t worth_a_descriptor = 256 * kib;
constexpr std::uint64_t worth_returning = 32 * mib;
constexpr std::uint64_t room_for_openings = 64 * mib;
constexpr Seconds worth_asking_again{2};  // How much earlier a deadline has to be.

// With about what it takes to keep track of them, so that tiny stripes are bounded too.
std::uint64_t memory_of(const SendBuffers& pieces) {
  constexpr std::uint64_t bookkeeping = 128;
  std::uint64_t bytes = bookkeeping;
  for (const SendBuffer& piece : pieces) bytes += piece.size() + bookkeeping;
  return bytes;
}

std::shared_ptr<void> reserve_within(std::uint64_t room, std::uint64_t& taken,
                                     std::uint64_t bytes) {
  if (taken + bytes > room) return nullptr;
  taken += bytes;
  return {&taken, [bytes](std::uint64_t* reserved) { *reserved -= bytes; }};
}

}  // namespace

// Only claims own it. It is in `under_way_` for as long as it has no outcome.
struct StripeCache::Fetch {
  Fetch(StripeCache& owner, Key which) : cache(owner), key(std::move(which)) {}
  ~Fetch() {
    const auto held = cache.held_.find(key);
    if (held != cache.held_.end() && held->second.expired()) cache.held_.erase(held);
    if (outcome) return;
    cache.under_way_.erase(key);
    if (job) terms.fetcher->cancel(*job);
  }

  StripeCache& cache;
  Key key;
  Terms terms;  // With its fetcher and its deadline, while it is under way.
  FetchWindow::Place place;
  std::optional<StripeFetcher::Job> job;  // None while it waits for the window.
  SendBuffers start;                      // What has been checked, while it is under way.
  std::optional<Result<SendBuffers>> outcome;
  net::AsyncCondition ended;
};

Task<Result<SendBuffers>> StripeCache::Claim::wait_beyond(std::uint64_t offset) const {
  while (!fetch_->outcome) {
    if (total_size(fetch_->start) > offset) co_return fetch_->start;
    co_await fetch_->ended.wait();
  }
  co_return *fetch_->outcome;
}

bool StripeCache::Claim::ready() const { return fetch_->outcome.has_value(); }

StripeCache::Claim StripeCache::claim(const VideoIndex& index, std::size_t stripe, Terms terms) {
  if (!terms.deadline) terms.deadline = steady_now() + index.time_allowed(stripe);
  const Key key{index.upload(), stripe};
  if (const auto found = under_way_.find(key); found != under_way_.end()) {
    const auto fetch = found->second.lock();
    joins_ += terms.ahead ? 0 : 1;
    if (!terms.ahead && is_too_slow(*fetch, terms)) {
      if (fetch->job) fetch->terms.fetcher->cancel(*fetch->job);
      start(*fetch, index, std::move(terms));
    }
    return Claim(fetch);
  }
  if (const auto found = held_.find(key); found != held_.end()) {
    if (const auto fetch = found->second.lock(); fetch->outcome && *fetch->outcome) {
      hits_ += terms.ahead ? 0 : 1;
      return Claim(fetch);
    }
  }
  const auto fetch = std::make_shared<Fetch>(*this, key);
  if (SendBuffers* contents = kept_.find(key)) {
    hits_ += terms.ahead ? 0 : 1;
    if (use_memfd_) move_to_memfd(*contents);
    fetch->outcome = *contents;
  } else {
    ++(terms.ahead ? read_ahead_ : misses_);
    under_way_[key] = fetch;
    start(*fetch, index, std::move(terms));
  }
  return Claim(fetch);
}

StripeCache::Claim StripeCache::hold(const VideoIndex& index, std::size_t stripe) {
  Claim held = claim(index, stripe, {});
  if (!held.ready()) held_[held.fetch_->key] = held.fetch_;
  return held;
}

// A fetch that begins again keeps its place.
void StripeCache::start(Fetch& fetch, const VideoIndex& index, Terms terms) {
  if (!terms.fetcher) terms.fetcher = make_fetcher(index, {});
  fetch.terms = std::move(terms);
  if (fetch.job) return ask_fetcher(fetch);
  if (fetch.place) return;
  fetch.place = window_.enter(index.stored()->stripe_size(fetch.key.second),
                              [this, &fetch] { ask_fetcher(fetch); });
  if (fetch.outcome) fetch.place.reset();  // It has failed at once.
}

void StripeCache::ask_fetcher(Fetch& fetch) {
  transfer::StripeRequest wanted{0, fetch.key.second, *fetch.terms.deadline, fetch.terms.ahead};
  wanted.on_start = [&fetch](const Pieces& checked) {
    fetch.start.assign(checked.begin(), checked.end());
    fetch.ended.notify();
  };
  fetch.job = fetch.terms.fetcher->start(wanted, [this, &fetch](Result<SendBuffers> outcome) {
    if (outcome) kept_.put(fetch.key, *outcome, memory_of(*outcome));
    under_way_.erase(fetch.key);
    fetch.place.reset();
    fetch.terms = {};
    fetch.start.clear();
    fetch.outcome = std::move(outcome);
    fetch.ended.notify();
  });
}

// Asking again loses the place in the servers' queues, so it gains only where deadlines decide.
bool StripeCache::is_too_slow(const Fetch& fetch, const Terms& terms) const {
  const StripeFetcher& fetcher = *fetch.terms.fetcher;
  if (fetch.terms.ahead) return true;
  if (!fetch.job) return *terms.deadline < *fetch.terms.deadline;
  if (fetcher.holds_back(*fetch.job)) return terms.fetcher != fetch.terms.fetcher;
  if (*fetch.terms.deadline <= *terms.deadline + worth_asking_again) return false;
  return std::ranges::any_of(fetcher.video().record.copies(0).shards(), [&](const auto& shard) {
    const proto::ServerLoad* holder = cluster_.known().find(ServerId{shard.server()});
    return holder != nullptr && holder->scheduling() == "deadline";
  });
}

std::shared_ptr<StripeFetcher> StripeCache::make_fetcher(const VideoIndex& index,
                                                         transfer::ReadOptions options) {
  options.routing = routing_;
  return std::make_shared<StripeFetcher>(cluster_, index.stored(), std::move(options), counts_);
}

std::shared_ptr<void> StripeCache::reserve_for_read_ahead(std::uint64_t bytes) {
  return reserve_within(kept_.capacity() / 4, ahead_bytes_, bytes);
}

std::shared_ptr<void> StripeCache::reserve_for_opening(std::uint64_t bytes) {
  return reserve_within(room_for_openings, opening_bytes_, bytes);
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

void StripeCache::forget(UploadId upload) {
  kept_.erase({upload, 0}, {upload, std::numeric_limits<std::size_t>::max()});
}

void StripeCache::collect(http::Metrics& metrics) const {
  metrics.counter("millrace_gateway_cache_hits_total", "Stripes found in the cache.", hits_);
  metrics.counter("millrace_gateway_cache_joins_total",
                  "Stripes that were already on their way for another request.", joins_);
  metrics.counter("millrace_gateway_cache_misses_total", "Stripes that caused a fetch.", misses_);
  metrics.counter("millrace_gateway_read_ahead_total",
                  "Stripes that were fetched before a player asked for them.", read_ahead_);
  metrics.gauge("millrace_gateway_read_ahead_bytes", "Read ahead, and not yet asked for.",
                ahead_bytes_);
  metrics.gauge("millrace_gateway_cache_bytes", "What the cache holds.", kept_.weight());
  metrics.gauge("millrace_gateway_cache_capacity_bytes", "The most that the cache may hold.",
                kept_.capacity());
  metrics.gauge("millrace_gateway_fetches", "Stripes on their way now.", under_way_.size());
  metrics.gauge("millrace_gateway_waiting_fetches",
                "Those among them that wait because the gateway is short of CPU.",
                window_.waiting());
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
