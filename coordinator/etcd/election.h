// Leader election. The leader is whoever created the key `leader`, which is attached to its lease.
#pragma once

#include "millrace/coordinator/etcd/client.h"

namespace millrace::etcd {

struct Candidate {
  // A process uses one lease id for all its elections, so it can revoke an earlier term's lease.
  Lease lease = fresh_lease();
  std::string description{};  // For the others to read.

  static Lease fresh_lease();
};

// One object serves one term. It must outlive the loop's tasks.
//
// Clocks only decide when a leader stops answering. What keeps a second leader from writing is
// etcd's own check of each change, so a clock that jumps or stands still cannot corrupt anything.
class Election {
 public:
  Election(net::Loop& loop, Client& client, Candidate candidate)
      : loop_(loop), client_(client), candidate_(std::move(candidate)) {}

  // Campaigns until it leads, and renews its lease from then on. Fails at `until`, or if etcd
  // refuses its credentials.
  Task<Status> win(Seconds until = forever);

  // Ends, with the reason, when the lead is lost.
  Task<Error> lost();

  // Lets another lead at once.
  Task<Status> resign();

  [[nodiscard]] bool leads() const { return won_ && !loss_ && steady_now() < lease_ends_; }

  // The description of the other candidate that leads. Fails if none is known to.
  [[nodiscard]] const Result<std::string>& other_leader() const { return other_leader_; }

  // Applies the transaction at most once, and only while leading. After `unavailable` the outcome
  // is unknown, so the lead is given up. After any other error nothing was changed. It adds one put
  // of its own to the transaction. The revision is zero if it is not known.
  Task<Result<Revision>> apply(Transaction transaction);

 private:
  Task<Status> campaign();
  Task<> keep_renewing(Seconds length);
  Error lose(const std::string& why);
  [[nodiscard]] std::string key(std::string_view name) const;

  net::Loop& loop_;
  Client& client_;
  Candidate candidate_;
  Result<std::string> other_leader_ = Error{ErrorCode::unavailable, "an election is under way"};
  std::optional<Revision> won_;
  Seconds lease_ends_{};
  std::string renewal_error_;
  std::optional<Error> loss_;
  net::AsyncCondition losing_;
  std::string last_change_;
  net::AsyncMutex changing_;
};

}  // namespace millrace::etcd
