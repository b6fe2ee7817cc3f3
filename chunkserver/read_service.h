// The way of a read: through the throttled queue, then the disk, then the connection.
//
// The throttle keeps its own schedule. The disk is read only after a chunk's service has ended, so
// a waiting request holds no chunk in memory.
#pragma once

#include <deque>
#include <map>
#include <queue>
#include <set>
#include <unordered_map>

#include "millrace/chunkserver/store.h"
#include "millrace/common/net/worker_pool.h"
#include "millrace/common/policy/service_queue.h"
#include "millrace/common/rpc/methods.h"
#include "millrace/common/rpc/server.h"

namespace millrace::chunkserver {

class ReadService {
 public:
  ReadService(net::Loop& loop, const Store& store, net::WorkerPool& disk, rpc::Server& server,
              const policy::Throttle& throttle, const policy::SchedulingPolicy& scheduling);

  void cancel(rpc::ConnectionId connection, std::uint64_t call);
  void forget(rpc::ConnectionId connection);

  // Waits while the throttle serves a chunk of that size behind the viewers'. That is how a scrub,
  // and the receiving end of a repair, spend the same budget.
  Task<> wait_for_background_turn(std::uint64_t bytes);

  // An edge's rate is its uplink, which only its viewers use.
  void exempt_background() { spends_ = false; }

  // Fills in the throttle, the workload and the counts, and the tickets seen since the last call.
  void report(proto::HeartbeatRequest& heartbeat);

  [[nodiscard]] bool busy() const { return !requests_.empty(); }
  net::AsyncCondition& news() {
    return news_;
  }  // Notified when the load stops being what was reported.

 private:
  struct Request {
    rpc::Caller caller;
    ChunkId chunk;
    std::uint32_t size;
    bool background;
    Seconds served = forever;  // When its service ended.
  };
  struct Reader {  // One connection.
    std::unordered_map<std::uint64_t, std::uint64_t> id_of_call;
    std::deque<std::uint64_t> served;
    bool sending = false;
  };
  using Requests = std::unordered_map<std::uint64_t, Request>;
  using Promise = std::pair<Seconds, std::uint64_t>;

  void enqueue(const proto::ReadChunkRequest& request, const rpc::Caller& caller);
  Task<Result<proto::Empty>> recheck(const proto::ReadChunkRequest& request);
  Result<proto::Empty> set_slowdown(double factor);
  Task<> keep_schedule();
  Seconds catch_up();
  void hand_over(Requests::iterator served);
  void answer(const Request& request, const SendBuffer& chunk);
  void report_damage(ChunkId chunk, const Error& error);
  void renew_forecasts(Seconds now);
  Task<> send_served(std::shared_ptr<Reader> reader, rpc::Caller connection);
  std::vector<Request> take_batch(Reader& reader);

  net::Loop& loop_;
  const Store& store_;
  net::WorkerPool& disk_;
  policy::Throttle full_speed_;
  policy::ServiceQueue queue_;
  net::AsyncCondition schedule_changed_;
  net::AsyncCondition news_;

  Requests requests_;
  std::set<std::uint64_t> spending_;
  net::AsyncCondition spent_;
  std::map<rpc::ConnectionId, std::shared_ptr<Reader>> readers_;
  std::priority_queue<Promise, std::vector<Promise>, std::greater<>> promises_;
  std::multiset<Seconds> disk_reads_;  // When each of those under way began.
  bool spends_ = true;
  bool has_cancelled_ = false;
  std::uint64_t last_id_ = 0;
  std::uint64_t last_ticket_ = 0;
  std::uint64_t served_chunks_ = 0;
  std::uint64_t served_bytes_ = 0;
  std::uint64_t background_bytes_ = 0;
  Seconds lateness_{};
};

}  // namespace millrace::chunkserver
