#include "millrace/common/transfer/shard_writer.h"

#include <set>

#include "millrace/common/records/records.h"

namespace millrace::transfer {
namespace {

constexpr std::size_t full_batch_bytes = 512 * kib;  // These two are for each server.
constexpr std::size_t full_batch_chunks = 4096;
constexpr std::size_t max_bytes_on_their_way = 32 * mib;
constexpr Seconds longest_write{120};
constexpr Seconds shortest_patience{4};
constexpr Seconds between_looks{0.25};

}  // namespace

ShardWriter::ShardWriter(cluster::Cluster& cluster, std::vector<Destination> destinations,
                         CanDoWithout can_do_without)
    : cluster_(cluster),
      destinations_(std::move(destinations)),
      can_do_without_(std::move(can_do_without)),
      batch_(destinations_.size()) {}

Task<Status> ShardWriter::add(Pieces chunks) {
  check(chunks.size() == destinations_.size(), "there is a chunk for each destination");
  batch_bytes_ += chunks[0].size();
  for (std::size_t i = 0; i < chunks.size(); ++i) batch_[i].push_back(std::move(chunks[i]));
  ++stripes_;
  if (batch_bytes_ < full_batch_bytes && batch_[0].size() < full_batch_chunks) co_return Status();
  if (Status sent = send_batch(); !sent) co_return sent;
  co_return co_await wait_until_below(max_bytes_on_their_way);
}

Task<Status> ShardWriter::seal(const proto::Video& video, Bytes manifest) {
  if (Status sent = send_batch(); !sent) co_return sent;
  proto::SealShardRequest request;
  *request.mutable_label()->mutable_video() = video;
  request.mutable_label()->set_chunks(stripes_);
  for (const Destination& destination : destinations_) {
    request.set_server(number_of(destination.server));
    if (Status sent = send(proto::seal_shard, request, destination, {manifest}); !sent) {
      co_return sent;
    }
  }
  co_return co_await wait_until_below(0);
}

Status ShardWriter::send_batch() {
  if (batch_[0].empty()) return {};
  proto::WriteChunksRequest request;
  request.set_first_stripe(stripes_ - batch_[0].size());
  for (const Bytes& chunk : batch_[0]) request.add_sizes(static_cast<std::uint32_t>(chunk.size()));
  for (std::size_t i = 0; i < destinations_.size(); ++i) {
    Status sent =
        send(proto::write_chunks, request, destinations_[i], std::exchange(batch_[i], {}));
    if (!sent) return sent;
  }
  batch_bytes_ = 0;
  return {};
}

template <class Request>
Status ShardWriter::send(rpc::Method<Request, proto::Empty> method, Request& request,
                         const Destination& destination, const Pieces& payload) {
  rpc::Peer* peer = cluster_.peer(destination.server);
  if (peer == nullptr) {
    culprit_ = destination.server;
    return make_error(ErrorCode::unavailable, "{} is gone", cluster_.name_of(destination.server));
  }
  *request.mutable_shard() = records::record_of(destination.shard);
  std::size_t bytes = 0;
  for (const Bytes& piece : payload) bytes += piece.size();
  sent_.push_back(
      {peer->start(method, request, completions_, 0, payload), destination.server, bytes});
  sent_bytes_ += bytes;
  return {};
}

Task<Status> ShardWriter::wait_until_below(std::size_t bytes) {
  while (!sent_.empty() && sent_bytes_ >= bytes) {
    const rpc::Call& oldest = *sent_.front().call;
    if (!oldest.done()) co_await wait_for_oldest();
    completions_.tags.clear();
    const Status outcome =
        oldest.done() ? oldest.outcome() : Error{ErrorCode::failed, "its disk does not answer"};
    if (!outcome) {
      if (outcome.error().code != ErrorCode::not_found) culprit_ = sent_.front().server;
      const bool names_the_server = outcome.error().code == ErrorCode::unavailable;
      co_return names_the_server ? outcome : outcome.error().within(oldest.peer().name());
    }
    sent_bytes_ -= sent_.front().bytes;
    sent_.pop_front();
  }
  co_return Status();
}

// Starting again repeats all the work so far, so a server that lags is given that long on top.
Task<> ShardWriter::wait_for_oldest() {
  const Sent& oldest = sent_.front();
  const Seconds give_up = steady_now() + longest_write;
  Seconds pass_over = forever;
  for (Seconds look_at = steady_now() + between_looks; !oldest.call->done();) {
    co_await completions_.signal.wait(look_at);
    const Seconds now = steady_now();
    if (now < look_at || oldest.call->done()) continue;
    if (now >= give_up) co_return;
    look_at = now + between_looks;
    if (pass_over == forever && lags(oldest.server)) {
      pass_over = now + shortest_patience + (now - begun_);
    }
    if (now < pass_over) continue;
    if (const auto spared = co_await can_do_without_(oldest.server); spared) co_return;
    pass_over = now + shortest_patience;
  }
}

// If all servers are slow alike, the cause is more likely on this side.
bool ShardWriter::lags(ServerId server) const {
  std::set<ServerId> busy{server};
  for (const Sent& sent : sent_) {
    if (!sent.call->done()) busy.insert(sent.server);
  }
  return busy.size() < destinations_.size() || destinations_.size() == 1;
}

}  // namespace millrace::transfer
