// The methods that read chunks. A request waits for the throttle here, and then in the ChunkSender
// for the link and the disk. Whichever is slower sets the forecasts and the reported load.
#pragma once

#include <map>
#include <queue>
#include <set>
#include <unordered_map>

#include "millrace/chunkserver/chunk_sender.h"
#include "millrace/common/policy/service_queue.h"
#include "millrace/common/rpc/methods.h"

namespace millrace::chunkserver {

// It must outlive the loop's tasks.
class ReadService {
 public:
  ReadService(net::Loop& loop, const Store& store, net::WorkerPool& disk, rpc::Server& server,
              const policy::Throttle& throttle, const policy::SchedulingPolicy& scheduling);

  void cancel(rpc::ConnectionId connection, std::uint64_t call);
  void forget(rpc::ConnectionId connection);

  // Waits while the throttle serves a chunk of that size behind the viewers'. That is how a scrub,
  // and the receiving end of a repair, spend the same budget. `share` is as in ChunkRequest.
  Task<> wait_for_background_turn(std::uint64_t bytes, double share = 0);
  // An edge's rate is its uplink, which only its viewers use.
  void exempt_background() { throttles_background_ = false; }

  // Fills in the load, the measurements and the counts, and the tickets seen since the last call.
  void report(proto::HeartbeatRequest& heartbeat);
  [[nodiscard]] bool busy() const {
    return !id_of_call_.empty() || sender_.size() > 0 || sender_.link().bytes_on_their_way() > 0;
  }
  // Notified when the load stops being what was reported.
  net::AsyncCondition& news() { return news_; }

 private:
  using CallKey = std::pair<rpc::ConnectionId, std::uint64_t>;
  struct Forecast {
    Seconds at;
    CallKey call;

    bool operator<(const Forecast& other) const { return at > other.at; }  // The soonest on top.
  };
  // How much had been sent, and when.
  struct Mark {
    std::uint64_t bytes;
    Seconds at;
  };

  void read_chunk(const proto::ReadChunkRequest& request, const rpc::Caller& caller);
  void probe(const proto::ProbeRequest& request, const rpc::Caller& caller);
  void enqueue(ReadRequest request);
  Task<Result<proto::Empty>> recheck(const proto::ReadChunkRequest& request);
  Result<proto::Empty> set_slowdown(double factor);
  proto::CalibrateReply calibrate(bool begin, const rpc::Caller& caller);

  Task<> keep_schedule();
  Seconds catch_up();
  std::optional<ReadRequest> leave_throttle(std::uint64_t id);
  void drop(std::uint64_t id);
  void renew_forecasts(Seconds now);
  void report_damage(ChunkId chunk, const Error& error);

  [[nodiscard]] Seconds workload(Seconds now) const;
  [[nodiscard]] std::optional<double> measured_rate() const;
  void measure_throttle(Seconds finish);

  const Store& store_;
  net::WorkerPool& disk_;
  policy::Throttle full_speed_;
  policy::ServiceQueue queue_;
  ChunkSender sender_;
  net::AsyncCondition schedule_changed_;
  net::AsyncCondition news_;

  std::map<CallKey, std::uint64_t> id_of_call_;  // Of the requests that can still be cancelled.
  std::unordered_map<std::uint64_t, ReadRequest> throttled_;
  policy::LinkQueue::Backlog throttled_backlog_;  // The viewers' part of those.
  std::set<std::uint64_t> background_turns_;
  net::AsyncCondition turn_ended_;
  std::priority_queue<Forecast> forecasts_;  // Of the requests that others may overtake.
  Seconds repair_seen_at_ = -forever;
  bool throttles_background_ = true;
  bool has_cancelled_ = false;
  std::uint64_t last_id_ = 0;
  std::uint64_t last_ticket_ = 0;
  std::uint64_t usual_chunk_bytes_ = 64 * kib;  // A moving average, and never zero.

  policy::RateEstimator through_throttle_;
  Seconds throttle_busy_since_ = forever;
  std::optional<Mark> calibrating_from_;
};

}  // namespace millrace::chunkserver
