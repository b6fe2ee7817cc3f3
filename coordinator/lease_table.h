// The coordinator's side of the leases on names: the latest changes, and which gateways have yet to
// hear of them. It has no clock and does no I/O. The gateways' side is cluster::NameLeases.
//
// A gateway has one lease for all its names. Every renewal comes with the changes up to then, so
// only a lease from before a change can hide it, and no change waits longer than one lease.
#pragma once

#include <deque>
#include <unordered_map>

#include "millrace/common/base/units.h"
#include "millrace/proto/leases.pb.h"

namespace millrace::coordinator {

class LeaseTable {
 public:
  // A new leader waits this long for its predecessor's leases, so it must never be shortened.
  static constexpr Seconds lease_length{2};
  static constexpr std::size_t changes_kept = 4096;
  static constexpr std::size_t max_holders = 10'000;

  // `leader` is never zero.
  explicit LeaseTable(std::uint64_t leader) : leader_(leader) {}

  // Leases of earlier leaders may hold until then.
  void inherit_leases(Seconds until) { inherited_until_ = until; }

  void change(std::string_view name, bool removes);
  void change_all();

  // Rises with each change.
  [[nodiscard]] std::uint64_t revision() const { return revision_; }

  // True also if that is too long ago to tell.
  [[nodiscard]] bool removed_since(std::string_view name, std::uint64_t revision) const;

  // Whether some lease may still be on a video of that name which has been removed.
  [[nodiscard]] bool removal_is_unheard(std::string_view name, Seconds now) const;

  // Takes the request's acknowledgement, and renews the lease. False if there are too many.
  bool renew(const proto::FollowRequest& request, Seconds now);
  void release(std::uint64_t follower) { holders_.erase(follower); }

  [[nodiscard]] bool has_news_for(const proto::FollowRequest& request) const;
  void add_news(const proto::FollowRequest& request, proto::FollowReply& reply) const;

  // When the last lease ends whose holder has not acknowledged that revision.
  [[nodiscard]] Seconds unheard_until(std::uint64_t revision) const;

 private:
  struct Change {
    std::uint32_t name;
    bool removes;
  };
  struct Holder {
    std::uint64_t acknowledged = 0;
    Seconds expires{};
  };

  [[nodiscard]] bool keeps_all_after(std::uint64_t revision) const;

  std::uint64_t leader_;
  Seconds inherited_until_ = -forever;
  std::uint64_t revision_ = 0;
  std::uint64_t all_changed_ = 0;  // The revision of the last change_all().
  std::deque<Change> changes_;     // One for each of the latest revisions.
  std::unordered_map<std::uint64_t, Holder> holders_;
};

}  // namespace millrace::coordinator
