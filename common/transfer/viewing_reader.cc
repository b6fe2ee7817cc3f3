#include "millrace/common/transfer/viewing_reader.h"

#include "millrace/common/transfer/chunk_call.h"

namespace millrace::transfer {
namespace {

constexpr Seconds patience_without_hedging{60};

ReadOptions admitted_if(bool has_edge, ReadOptions options) {
  if (has_edge) options.newcomer.reset();
  return options;
}

}  // namespace

ViewingReader::ViewingReader(cluster::Cluster& cluster, const std::shared_ptr<StoredVideo>& video,
                             std::shared_ptr<EdgeLease> lease, const ReadOptions& options)
    : cluster_(cluster),
      video_(video),
      lease_(std::move(lease)),
      hedging_(options.hedging),
      origins_(cluster, video, admitted_if(has_edge(), options)) {}

Task<Status> ViewingReader::request(std::vector<StripeRequest> stripes) {
  if (!has_edge()) co_return co_await origins_.request(std::move(stripes));
  for (const StripeRequest& wanted : stripes) ask_edge(wanted);
  co_return Status();
}

void ViewingReader::ask_edge(const StripeRequest& wanted) {
  const Code code = video_->coder.code();
  AtEdge& asked = at_edge_.emplace(wanted.number, AtEdge{wanted}).first->second;
  for (std::uint8_t shard = 0; shard < code.data; ++shard) {
    auto request = chunk_request(*video_, wanted.stripe, ShardIndex(shard), wanted.deadline);
    request.set_stream_draw(lease_->stream_draw());
    request.set_draw(derive_seed(wanted.number, shard));
    asked.calls.push_back(
        lease_->peer()->start(proto::read_chunk, request, completions_, wanted.number));
  }
  counts_.chunks += code.data;
}

Task<Result<std::optional<DecodedStripe>>> ViewingReader::next(Seconds until) {
  while (!at_edge_.empty()) {
    auto whole = take_whole_stripe();
    if (whole && *whole) co_return whole;
    if (!whole || steady_now() >= given_up_at()) {
      const Status asked = co_await hand_over(whole ? counts_.hedged : counts_.failed);
      if (!asked) co_return asked.error();
    } else if (steady_now() >= until) {
      co_return whole;
    } else {
      co_await completions_.signal.wait(std::min(until, given_up_at()));
    }
  }
  co_return co_await origins_.next(until);
}

// Looks at the stripes of which there is news. Fails if the edge has failed one.
Result<std::optional<DecodedStripe>> ViewingReader::take_whole_stripe() {
  while (!completions_.tags.empty()) {
    const auto found = at_edge_.find(completions_.tags.front());
    completions_.tags.pop_front();
    if (found == at_edge_.end()) continue;
    const auto& [wanted, calls] = found->second;
    for (const auto& call : calls) {
      if (call->done() && !call->outcome()) return call->outcome().error();
    }
    if (!std::ranges::all_of(calls, &rpc::Call::done)) continue;

    std::vector<Chunk> chunks;
    for (std::size_t shard = 0; const auto& call : calls) {
      const auto chunk = take_chunk(chunk_request(*video_, wanted.stripe, ShardIndex(shard)),
                                    call->payload(), call->peer());
      if (!chunk) return chunk.error();
      chunks.push_back({shard++, *chunk});
    }
    cluster_.slack().observe(calls.back()->ended() - calls.back()->forecast());
    edge_bytes_ += chunks[0].bytes.size() * chunks.size();
    std::optional decoded = DecodedStripe{
        wanted.number, decode_stripe(video_->coder, chunks, video_->stripe_size(wanted.stripe))};
    at_edge_.erase(found);
    return decoded;
  }
  return std::optional<DecodedStripe>();
}

// By the chunk that is needed first, and by the rule that hedges a chunk from an origin.
Seconds ViewingReader::given_up_at() const {
  if (!has_edge()) return -forever;  // Another reader of the viewing has found it wanting.
  const auto& [wanted, calls] = at_edge_.begin()->second;
  const auto awaited = std::ranges::find_if_not(calls, &rpc::Call::done);
  if (awaited == calls.end()) return forever;
  const rpc::Call& call = **awaited;
  const Seconds slack = cluster_.slack().value();
  if (hedging_ && call.peer().silent()) return -forever;
  const Seconds late =
      hedging_ ? policy::hedge_time(call.started(), call.forecast(), wanted.deadline, slack)
               : call.forecast() + patience_without_hedging;
  return call.peer().receiving() ? std::max(late, steady_now() + slack) : late;
}

Task<Status> ViewingReader::hand_over(std::uint64_t& reason) {
  lease_->hand_over();
  std::vector<StripeRequest> left;
  for (const auto& [number, asked] : std::exchange(at_edge_, {})) {
    left.push_back(asked.wanted);
    reason += asked.calls.size();
  }
  co_return co_await origins_.request(std::move(left));
}

ReadCounts ViewingReader::counts() const { return origins_.counts() + counts_; }

}  // namespace millrace::transfer
