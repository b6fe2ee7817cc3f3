#include "millrace/client/gateway/viewing_table.h"

#include <unordered_set>

#include "millrace/client/gateway/viewing_id.h"

namespace millrace::gateway {
namespace {

constexpr std::uint64_t max_idle_index_bytes = 128 * mib;

// The same in every process, unlike std::hash.
std::uint64_t hash_text(std::uint64_t hash, std::string_view text) {
  for (const char letter : text) hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3;
  return derive_seed(hash, text.size());
}

bool is_from_proxy(const http::Header& header) {
  return header.name == "x-forwarded-for" || header.name == "forwarded" ||
         header.name == "x-real-ip" || header.name == "via";
}

// The same for the requests of one kind of player, at one address, for one video.
std::uint64_t group_of(const http::Request& request, const VideoIndex& index) {
  std::uint64_t group = hash_text(viewing_number(0, index), request.caller->host);
  for (const http::Header& header : request.headers) {
    if (header.name == "user-agent" || is_from_proxy(header)) group ^= hash_text(1, header.value);
  }
  return group;
}

}  // namespace

std::shared_ptr<Viewing> ViewingTable::find_or_begin(const http::Request& request,
                                                     std::string_view session_id,
                                                     const std::shared_ptr<const VideoIndex>& index,
                                                     const Timeline::Segment* segment,
                                                     Seconds now) {
  std::optional<std::uint64_t> token;
  if (!session_id.empty()) {
    token = hash_text(1, session_id);
  } else if (!request.query.empty()) {
    token = viewing_of(request);
  }
  std::optional<Place> entry =
      token ? find(viewing_number(*token, *index)) : find_anonymous(request, index, segment, now);
  if (!entry) {
    entry = begin(*token, index, now);
    (*entry)->viewing->session_id = session_id;
    (*entry)->viewing->admitted = segment != nullptr && segment->number > 0;
  }
  const std::shared_ptr<Viewing>& viewing = (*entry)->viewing;
  if (!viewing->admitted && segment == nullptr) viewing->press_play(now);  // It tries again.
  viewing->last_request = now;
  if (viewing->index != index) {  // It has been recoded, or its index was dropped.
    for (Viewing::Lane& lane : viewing->lanes) lane.ahead.reset();
    viewing->index = index;
  }
  auto& from = (*entry)->established ? established_ : newcomers_;
  (*entry)->established = viewing->segments > 1;
  auto& to = (*entry)->established ? established_ : newcomers_;
  to.splice(to.end(), from, *entry);
  return viewing;
}

ViewingTable::Place ViewingTable::find_anonymous(const http::Request& request,
                                                 const std::shared_ptr<const VideoIndex>& index,
                                                 const Timeline::Segment* segment, Seconds now) {
  http::Caller& caller = *request.caller;
  const std::uint64_t group = group_of(request, *index);
  caller.shared = caller.shared || std::ranges::any_of(request.headers, is_from_proxy);
  std::optional<Place> entry;
  if (segment != nullptr) entry = recognize(caller, group, *segment);
  if (!entry) {
    // A first segment may also be a seek, by one of the others, on a new connection.
    const bool starts = segment == nullptr || (segment->number == 0 && !newest(group));
    caller.shared = caller.shared || (caller.session && find(*caller.session));
    entry = begin(tokens_.next(), index, now);
    (*entry)->viewing->admitted = !starts;
    (*entry)->group = group;
    lookup_[{group, (*entry)->arrival}] = (*entry)->viewing->number;
    for (std::size_t lane = 0; lane < policy::lane_count; ++lane) expect(**entry, lane, 0);
  }
  if (segment != nullptr) expect(**entry, segment->span.lane, segment->number + 1);
  caller.session = (*entry)->viewing->number;
  (*entry)->caller = request.caller;
  return *entry;
}

std::optional<ViewingTable::Place> ViewingTable::recognize(const http::Caller& caller,
                                                           std::uint64_t group,
                                                           const Timeline::Segment& segment) {
  const std::uint64_t key = derive_seed(group, segment.span.lane, segment.number);
  auto own = caller.session ? find(*caller.session) : std::nullopt;
  if (own && (*own)->group != group) own.reset();
  if (own && (!caller.shared || (*own)->expects.at(segment.span.lane) == key)) return own;
  if (const auto expecting = newest(key)) return expecting;
  return own ? own : sole_seeker(group);
}

// Many players hang up to seek. One that has been sent all of its video has more likely left.
std::optional<ViewingTable::Place> ViewingTable::sole_seeker(std::uint64_t group) {
  constexpr std::size_t most_looked_at = 256;
  std::optional<Place> seeker;
  std::size_t looked_at = 0;
  for (auto each = lookup_.lower_bound({group, 0});
       each != lookup_.end() && each->first.first == group; ++each) {
    if (++looked_at > most_looked_at) return std::nullopt;
    const auto entry = by_number_.at(each->second);
    if (!entry->caller.expired() || entry->viewing->has_all()) continue;
    if (seeker) return std::nullopt;
    seeker = entry;
  }
  return seeker;
}

std::optional<ViewingTable::Place> ViewingTable::find(std::uint64_t number) {
  const auto found = by_number_.find(number);
  return found == by_number_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<ViewingTable::Place> ViewingTable::newest(std::uint64_t key) {
  auto found = lookup_.upper_bound({key, arrivals_});
  if (found == lookup_.begin() || (--found)->first.first != key) return std::nullopt;
  return find(found->second);
}

ViewingTable::Place ViewingTable::begin(std::uint64_t token,
                                        const std::shared_ptr<const VideoIndex>& index,
                                        Seconds now) {
  if (size() >= capacity_) {
    const bool one_has_left =
        !established_.empty() && !established_.front().viewing->clock.watching();
    drop(one_has_left || newcomers_.empty() ? established_.begin() : newcomers_.begin());
    ++evicted_;
  }
  const auto entry = newcomers_.insert(newcomers_.end(),
                                       {std::make_shared<Viewing>(token, index, now), ++arrivals_});
  by_number_.emplace(entry->viewing->number, entry);
  return entry;
}

void ViewingTable::expect(Entry& entry, std::size_t lane, std::uint32_t segment) {
  const std::uint64_t key = derive_seed(*entry.group, lane, segment);
  lookup_.erase({std::exchange(entry.expects.at(lane), key), entry.arrival});
  lookup_[{key, entry.arrival}] = entry.viewing->number;
}

void ViewingTable::turn_away(const Viewing& viewing) {
  const auto entry = find(viewing.number);
  if (entry && (*entry)->group) drop(*entry);
}

// The lists are walked from their newest ends, so the videos that were wanted last are kept.
void ViewingTable::drop_idle(Seconds since) {
  std::unordered_set<const VideoIndex*> kept;
  std::uint64_t kept_bytes = 0;
  std::vector<Place> dropped;
  for (std::list<Entry>* entries : {&established_, &newcomers_}) {
    for (auto entry = entries->end(); entry != entries->begin();) {
      const Viewing& viewing = *(--entry)->viewing;
      if (viewing.clock.watching()) continue;
      const bool fits = kept_bytes <= max_idle_index_bytes || kept.contains(viewing.index.get());
      if (viewing.last_request < since || !fits) {
        dropped.push_back(entry);
      } else if (kept.insert(viewing.index.get()).second) {
        kept_bytes += memory_of(*viewing.index);
      }
    }
  }
  for (const Place entry : dropped) drop(entry);
}

void ViewingTable::for_each(
    const std::function<void(const std::shared_ptr<Viewing>&)>& visit) const {
  for (const Entry& entry : established_) visit(entry.viewing);
  for (const Entry& entry : newcomers_) visit(entry.viewing);
}

void ViewingTable::drop(Place entry) {
  if (entry->group) {
    lookup_.erase({*entry->group, entry->arrival});
    for (const std::uint64_t key : entry->expects) lookup_.erase({key, entry->arrival});
  }
  by_number_.erase(entry->viewing->number);
  (entry->established ? established_ : newcomers_).erase(entry);
}

}  // namespace millrace::gateway
