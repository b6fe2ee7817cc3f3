// The viewings at this gateway, and which of them a request belongs to.
//
// A request that names its viewing, by CMCD's sid or by the id in an edge playlist's URLs, belongs
// to that one. For any other, the entry playlist begins a viewing, and a segment belongs to:
//  1. its connection's viewing, unless several players share the connection;
//  2. a viewing of the same address, player and video whose next segment it is;
//  3. its connection's viewing after all, or the only such viewing that has hung up: a seek;
//  4. a new viewing, which has come from another gateway or has been forgotten.
#pragma once

#include <list>
#include <unordered_map>

#include "millrace/client/gateway/viewing.h"

namespace millrace::gateway {

class ViewingTable {
 public:
  static constexpr std::size_t default_capacity = 50'000;

  // When it is full, the viewings that have ended or had at most one segment are dropped first. So
  // a flood of new ids does not push out those who are watching.
  explicit ViewingTable(std::size_t capacity = default_capacity) : capacity_(capacity) {}

  // `segment` is null for the entry playlist. A new viewing counts as admitted unless this request
  // is surely its start.
  std::shared_ptr<Viewing> find_or_begin(const http::Request& request, std::string_view session_id,
                                         const std::shared_ptr<const VideoIndex>& index,
                                         const Timeline::Segment* segment, Seconds now);

  // One that names itself is remembered, so that it is not let in by asking for a later segment.
  void turn_away(const Viewing& viewing);

  // Drops those whose last request was before then, unless they are still watching. The idle go
  // sooner if they keep too many videos' indexes in memory.
  void drop_idle(Seconds since);

  void for_each(const std::function<void(const std::shared_ptr<Viewing>&)>& visit) const;

  [[nodiscard]] std::size_t size() const { return by_number_.size(); }
  [[nodiscard]] std::uint64_t evicted() const { return evicted_; }

 private:
  // A key, and the viewing's place in the order of arrival.
  using Lookup = std::map<std::pair<std::uint64_t, std::uint64_t>, std::uint64_t>;
  struct Entry {
    std::shared_ptr<Viewing> viewing;
    std::uint64_t arrival;
    bool established = false;
    // The rest is for a viewing that does not name itself.
    std::optional<std::uint64_t> group{};
    std::array<std::uint64_t, policy::lane_count> expects{};
    std::weak_ptr<http::Caller> caller{};
  };
  using Place = std::list<Entry>::iterator;

  std::optional<Place> find(std::uint64_t number);
  std::optional<Place> newest(std::uint64_t key);
  std::optional<Place> recognize(const http::Caller& caller, std::uint64_t group,
                                 const Timeline::Segment& segment);
  std::optional<Place> sole_seeker(std::uint64_t group);
  Place find_anonymous(const http::Request& request, const std::shared_ptr<const VideoIndex>& index,
                       const Timeline::Segment* segment, Seconds now);
  Place begin(std::uint64_t token, const std::shared_ptr<const VideoIndex>& index, Seconds now);
  void expect(Entry& entry, std::size_t lane, std::uint32_t segment);
  void drop(Place entry);

  std::size_t capacity_;
  std::list<Entry> newcomers_;  // Both with the longest idle first.
  std::list<Entry> established_;
  std::unordered_map<std::uint64_t, Place> by_number_;
  Lookup lookup_;  // To numbers, by group and by expected segment.
  std::uint64_t arrivals_ = 0;
  std::uint64_t evicted_ = 0;
  Random tokens_{fresh_seed()};
};

}  // namespace millrace::gateway
