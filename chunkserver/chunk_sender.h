// The second half of a read, after the throttle: the wait for the link, the disk, and the send.
//
// A chunk is read and handed to the kernel only when the link is about to need it. Until then it
// costs no memory, an urgent chunk can overtake it, and it can be cancelled.
#pragma once

#include <set>
#include <unordered_map>

#include "millrace/chunkserver/store.h"
#include "millrace/common/net/worker_pool.h"
#include "millrace/common/policy/disk_estimator.h"
#include "millrace/common/policy/link_monitor.h"
#include "millrace/common/policy/link_queue.h"
#include "millrace/common/policy/throttle.h"
#include "millrace/common/rpc/server.h"

namespace millrace::chunkserver {

inline constexpr std::size_t disk_read_threads = 4;

struct ReadRequest {
  rpc::Caller caller;
  std::optional<ChunkId> chunk;  // None for a probe, which gets filler.
  policy::ChunkRequest queued;
  Seconds released = forever;  // When the throttle let it go.
};

// It must outlive the loop's tasks.
class ChunkSender {
 public:
  struct Totals {
    std::uint64_t chunks = 0;
    std::uint64_t bytes = 0;
    std::uint64_t background_bytes = 0;  // Among them.
    std::uint64_t filler_bytes = 0;      // Not among them.
    Seconds lateness{};  // From the throttle to the kernel, without any wait for the link.
  };

  ChunkSender(net::Loop& loop, const Store& store, net::WorkerPool& disk,
              const policy::SchedulingPolicy& scheduling);

  // Call this before a connection's first request, and close() after its last.
  void open(const rpc::Caller& caller);
  void close(rpc::ConnectionId connection);

  void push(ReadRequest request);
  void cancel(std::uint64_t id);  // Too late once the chunk is being read.

  // Told when a request has left the queue to be answered, and when the store has failed one.
  std::function<void(const ReadRequest&)> on_begun;
  std::function<void(ChunkId, const Error&)> on_failure;

  // Learns what has been acknowledged, unless it has just done so.
  void poll(Seconds now);

  // What a chunk takes by the link and the disk. It is unlimited while nothing is known.
  [[nodiscard]] policy::Throttle speed(Seconds now) const;
  // How long a viewer's new chunk would wait, if `before` it came these as well.
  [[nodiscard]] Seconds workload(policy::LinkQueue::Backlog before, Seconds now) const;
  [[nodiscard]] Seconds disk_read_time(Seconds now) const { return disk_time_.read_time(now); }

  [[nodiscard]] const ReadRequest& waiting(std::uint64_t id) const { return waiting_.at(id); }
  [[nodiscard]] bool is_slow(rpc::ConnectionId connection) const {
    return link_.slow_readers().contains(number_of(connection));
  }
  [[nodiscard]] std::size_t size() const { return waiting_.size() + disk_reads_.size(); }
  [[nodiscard]] std::size_t reads() const { return queue_.reads(); }
  [[nodiscard]] const Totals& totals() const { return totals_; }
  policy::LinkMonitor& link() { return link_; }
  [[nodiscard]] const policy::LinkMonitor& link() const { return link_; }

 private:
  Task<> keep_polling();
  void send_what_fits(Seconds now);
  [[nodiscard]] bool has_room(std::uint64_t reader, Seconds now) const;
  void begin(ReadRequest request, Seconds now);
  Task<> read_from_disk(ReadRequest request, std::multiset<Seconds>::iterator began);
  void send(const ReadRequest& request, const SendBuffer& chunk);

  net::Loop& loop_;
  const Store& store_;
  net::WorkerPool& disk_;
  policy::LinkQueue queue_;
  policy::LinkMonitor link_;
  policy::DiskEstimator disk_time_;
  std::unordered_map<std::uint64_t, ReadRequest> waiting_;
  std::unordered_map<std::uint64_t, rpc::Caller> readers_;
  std::multiset<Seconds> disk_reads_;  // When each of those under way began.
  std::uint64_t disk_read_bytes_ = 0;
  Seconds poll_planned_ = forever;
  net::AsyncCondition poll_sooner_;
  Totals totals_;
};

}  // namespace millrace::chunkserver
