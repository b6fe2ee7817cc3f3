// The chunks that wait for a server's link, in the order of its scheduling policy. Unlike the
// throttle's queue it cannot know when a service ends, and it passes over a reader that has no
// room.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "millrace/common/policy/scheduling.h"

namespace millrace::policy {

class LinkQueue {
 public:
  struct Backlog {
    std::uint64_t chunks = 0;
    std::uint64_t bytes = 0;
  };
  using Readers = std::set<std::uint64_t>;

  explicit LinkQueue(const SchedulingPolicy& scheduling) : ranker_(scheduling) {}

  // No other request that waits has the same id.
  void push(const ChunkRequest& request, std::uint64_t reader);
  void cancel(std::uint64_t id);
  // Takes out the next request of a reader that has room. Background work waits, unless it has
  // earned its turn, for as long as any viewer does who is not among the `slow` readers.
  std::optional<std::uint64_t> pop(const std::function<bool(std::uint64_t reader)>& has_room,
                                   const Readers& slow);

  [[nodiscard]] bool empty() const { return entries_.empty(); }
  [[nodiscard]] std::size_t reads() const { return ranker_.reads(); }
  // What viewers wait for, without the `slow` readers.
  [[nodiscard]] Backlog backlog(const Readers& slow) const;

 private:
  struct Entry {
    double rank;  // Of a background request: its share, negated.
    std::uint64_t arrival;
    std::uint64_t id;
    std::uint64_t reader;
    std::uint64_t read;
    std::uint64_t bytes;
    bool background;

    bool operator<(const Entry& other) const {
      return std::pair(rank, arrival) < std::pair(other.rank, other.arrival);
    }
  };
  struct Line {
    std::set<Entry> entries;
    std::uint64_t bytes = 0;
  };
  using Lines = std::map<std::uint64_t, Line>;  // By reader. None is empty.

  static const Entry* first_of(const Lines& lines,
                               const std::function<bool(std::uint64_t reader)>& among);

  Ranker ranker_;
  Lines viewers_;
  Lines background_;
  std::unordered_map<std::uint64_t, std::set<Entry>::iterator> entries_;
  Backlog backlog_;
  BackgroundCredit credit_;
  std::uint64_t arrivals_ = 0;
};

}  // namespace millrace::policy
