#include "millrace/chunkserver/chunk_sender.h"

#include "millrace/common/base/stripes.h"

namespace millrace::chunkserver {
namespace {

constexpr std::size_t most_unsent_bytes = 4 * mib;  // In the process, for one connection.
constexpr std::size_t most_disk_reads = 2 * disk_read_threads;
constexpr Seconds poll_is_fresh_for{0.001};
constexpr Seconds negligible_disk_time{0.001};

Bytes filler(std::size_t size) {
  static const Bytes zeros = Bytes::from(std::string(max_chunk_bytes, '\0'));
  return zeros.slice(0, size);
}

policy::Acknowledged acknowledged_on(const rpc::Channel& channel) {
  const net::TcpState tcp = channel.tcp_state();
  const std::uint64_t written = channel.queued_bytes() - channel.unsent_bytes();
  return {.bytes = written - std::min(written, tcp.unacknowledged),
          .round_trip = tcp.round_trip,
          .segment_bytes = tcp.segment_bytes,
          .reader_full = tcp.peer_full};
}

}  // namespace

ChunkSender::ChunkSender(net::Loop& loop, const Store& store, net::WorkerPool& disk,
                         const policy::SchedulingPolicy& scheduling)
    : loop_(loop), store_(store), disk_(disk), queue_(scheduling) {
  loop.spawn(keep_polling());
}

void ChunkSender::open(const rpc::Caller& caller) {
  const std::uint64_t reader = number_of(caller.connection());
  if (readers_.try_emplace(reader, caller).second) {
    link_.open(reader, caller.channel().remote_host());
  }
}

void ChunkSender::close(rpc::ConnectionId connection) {
  readers_.erase(number_of(connection));
  link_.close(number_of(connection));
}

void ChunkSender::push(ReadRequest request) {
  const Seconds now = steady_now();
  poll(now);
  const std::uint64_t reader = number_of(request.caller.connection());
  if (queue_.empty() && has_room(reader, now)) {
    begin(std::move(request), now);
  } else {
    queue_.push(request.queued, reader);
    waiting_.emplace(request.queued.id, std::move(request));
  }
  send_what_fits(now);
}

void ChunkSender::cancel(std::uint64_t id) {
  queue_.cancel(id);
  waiting_.erase(id);
}

void ChunkSender::poll(Seconds now) {
  if (now < link_.polled_at() + poll_is_fresh_for) return;
  link_.poll([&](std::uint64_t reader) { return acknowledged_on(readers_.at(reader).channel()); },
             now);
}

// The kernel does not say when bytes are acknowledged, so we ask while any are on their way.
Task<> ChunkSender::keep_polling() {
  while (true) {
    poll_planned_ = link_.next_poll(!queue_.empty());
    co_await poll_sooner_.wait(poll_planned_);
    const Seconds now = steady_now();
    poll_planned_ = -forever;
    poll(now);
    send_what_fits(now);
  }
}

void ChunkSender::send_what_fits(Seconds now) {
  const auto with_room = [&](std::uint64_t reader) { return has_room(reader, now); };
  while (!queue_.empty()) {
    const auto id = queue_.pop(with_room, link_.slow_readers());
    if (!id) break;
    ReadRequest request = std::move(waiting_.extract(*id).mapped());
    request.released = now;
    begin(std::move(request), now);
  }
  if (link_.next_poll(!queue_.empty()) < poll_planned_) poll_sooner_.notify();
}

bool ChunkSender::has_room(std::uint64_t reader, Seconds now) const {
  if (disk_reads_.size() >= most_disk_reads) return false;
  if (readers_.at(reader).channel().unsent_bytes() > most_unsent_bytes) return false;
  // The disk works ahead by as much as the link sends during one read.
  const auto rate = link_.estimator().rate();
  const double beyond_that =
      rate ? static_cast<double>(disk_read_bytes_) - *rate * disk_read_time(now).count() : 0;
  return link_.has_room(reader, std::max(beyond_that, 0.0));
}

// Sends the chunk now if it is in memory, which saves waking a thread and being woken by it.
void ChunkSender::begin(ReadRequest request, Seconds now) {
  on_begun(request);
  if (!request.chunk) return send(request, filler(request.queued.bytes));
  if (const auto cached = store_.read_for_send_if_cached(*request.chunk, request.queued.bytes)) {
    disk_time_.observe({}, now);
    return send(request, *cached);
  }
  disk_read_bytes_ += request.queued.bytes;
  loop_.spawn(read_from_disk(std::move(request), disk_reads_.insert(now)));
}

Task<> ChunkSender::read_from_disk(ReadRequest request, std::multiset<Seconds>::iterator began) {
  Seconds took{};
  const Result<SendBuffer> chunk = co_await disk_.run([&] {
    const Seconds start = steady_now();
    auto read = store_.read_for_send(*request.chunk, request.queued.bytes);
    took = steady_now() - start;
    return read;
  });
  const Seconds now = steady_now();
  disk_reads_.erase(began);
  disk_read_bytes_ -= request.queued.bytes;
  disk_time_.observe(took, now);
  poll(now);
  if (chunk) {
    send(request, *chunk);
  } else {
    request.caller.fail(chunk.error());
    on_failure(*request.chunk, chunk.error());
  }
  send_what_fits(now);
}

void ChunkSender::send(const ReadRequest& request, const SendBuffer& chunk) {
  const rpc::Channel& channel = request.caller.channel();
  if (channel.closed()) return;
  request.caller.reply_with(chunk);
  const Seconds now = steady_now();
  link_.hand_over(number_of(request.caller.connection()), chunk.size(), channel.queued_bytes(),
                  now);
  if (!request.chunk) {
    totals_.filler_bytes += chunk.size();
    return;
  }
  ++totals_.chunks;
  totals_.bytes += chunk.size();
  if (request.queued.background) totals_.background_bytes += chunk.size();
  totals_.lateness += now - request.released;
}

policy::Throttle ChunkSender::speed(Seconds now) const {
  const auto rate = link_.estimator().rate();
  const Seconds read = disk_read_time(now);
  return {.shift = read > negligible_disk_time ? read / disk_read_threads : Seconds(0),
          .per_byte = Seconds(rate ? 1 / *rate : 0)};
}

// The link and the disk work side by side, so the slower of them counts.
Seconds ChunkSender::workload(policy::LinkQueue::Backlog before, Seconds now) const {
  const policy::LinkQueue::Backlog here = queue_.backlog(link_.slow_readers());
  const policy::Throttle measured = speed(now);
  const auto bytes = static_cast<double>(before.bytes + here.bytes + disk_read_bytes_ +
                                         link_.bytes_on_their_way());
  // Before the first measurement, the wait so far is the best guess at the wait to come.
  const Seconds for_link = link_.estimator().rate() ? measured.per_byte * bytes : link_.busy_for();
  const Seconds for_disk =
      measured.shift * static_cast<double>(before.chunks + here.chunks + disk_reads_.size());
  // A disk that hangs looks like a queue that grows, so that readers steer away from it.
  const Seconds oldest_read = disk_reads_.empty() ? Seconds(0) : now - *disk_reads_.begin();
  const Seconds one_read = std::max(measured.shift * (disk_read_threads - 1.0), oldest_read);
  return std::max(for_link, for_disk) + one_read;
}

}  // namespace millrace::chunkserver
