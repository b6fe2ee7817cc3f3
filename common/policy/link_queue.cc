#include "millrace/common/policy/link_queue.h"

#include <algorithm>

namespace millrace::policy {

void LinkQueue::push(const ChunkRequest& request, std::uint64_t reader) {
  // Ranks are only compared, so any fixed time for a byte will do.
  const Seconds work(static_cast<double>(request.bytes));
  const double rank = request.background ? -request.share : ranker_.join(request, work);
  Line& line = (request.background ? background_ : viewers_)[reader];
  line.bytes += request.bytes;
  const Entry entry{rank,         arrivals_++,   request.id,        reader,
                    request.read, request.bytes, request.background};
  entries_[request.id] = line.entries.insert(entry).first;
  if (!request.background) backlog_ = {backlog_.chunks + 1, backlog_.bytes + request.bytes};
}

void LinkQueue::cancel(std::uint64_t id) {
  const auto found = entries_.extract(id);
  if (!found) return;
  const Entry entry = *found.mapped();
  Lines& lines = entry.background ? background_ : viewers_;
  Line& line = lines.at(entry.reader);
  line.bytes -= entry.bytes;
  line.entries.erase(found.mapped());
  if (line.entries.empty()) lines.erase(entry.reader);
  if (entry.background) return;
  ranker_.leave(entry.read);
  backlog_ = {backlog_.chunks - 1, backlog_.bytes - entry.bytes};
}

std::optional<std::uint64_t> LinkQueue::pop(const std::function<bool(std::uint64_t)>& has_room,
                                            const Readers& slow) {
  const Entry* next = first_of(background_, has_room);
  if (next != nullptr &&
      (backlog(slow).chunks == 0 || credit_.covers(static_cast<double>(next->bytes)))) {
    credit_.spend(static_cast<double>(next->bytes));
  } else {
    const Entry* passed = next;
    next = first_of(viewers_, has_room);
    if (next == nullptr) return std::nullopt;
    ranker_.begin_service(next->rank);
    if (passed != nullptr) credit_.earn(static_cast<double>(next->bytes), -passed->rank);
  }
  const std::uint64_t id = next->id;
  cancel(id);
  return id;
}

const LinkQueue::Entry* LinkQueue::first_of(const Lines& lines,
                                            const std::function<bool(std::uint64_t)>& among) {
  const Entry* first = nullptr;
  for (const auto& [reader, line] : lines) {
    const Entry& head = *line.entries.begin();
    if ((first == nullptr || head < *first) && among(reader)) first = &head;
  }
  return first;
}

LinkQueue::Backlog LinkQueue::backlog(const Readers& slow) const {
  Backlog rest = backlog_;
  for (const std::uint64_t reader : slow) {
    const auto line = viewers_.find(reader);
    if (line == viewers_.end()) continue;
    rest = {rest.chunks - line->second.entries.size(), rest.bytes - line->second.bytes};
  }
  return rest;
}

}  // namespace millrace::policy
