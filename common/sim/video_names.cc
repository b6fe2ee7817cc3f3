#include "millrace/common/sim/video_names.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"

namespace millrace::sim {
namespace {

// One spelling for each id. Spreadsheets write 3 as 3.0, and long numbers do not fit a double.
std::string canonical_id(std::string_view id) {
  const std::size_t point = id.find_first_not_of("0123456789");
  const bool whole = point != std::string_view::npos && point > 0 && id[point] == '.' &&
                     id.find_first_not_of('0', point + 1) == std::string_view::npos;
  return normalized(whole ? id.substr(0, point) : id);
}

struct TracedId {
  std::vector<std::string_view> spellings{};
  std::size_t requests = 0;
  std::size_t first_row = 0;
};

// The most requested first, and of equals the earlier.
std::vector<TracedId> ids_in(std::span<const Trace::Row> rows) {
  std::map<std::string, TracedId> by_id;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const std::string& spelling = rows[i].video;
    if (spelling.empty()) continue;
    TracedId& id =
        by_id.try_emplace(canonical_id(spelling), TracedId{.first_row = i}).first->second;
    if (std::ranges::count(id.spellings, spelling) == 0) id.spellings.emplace_back(spelling);
    ++id.requests;
  }
  std::vector<TracedId> ids;
  ids.reserve(by_id.size());
  for (auto& [name, id] : by_id) ids.push_back(std::move(id));
  std::ranges::sort(ids, [](const TracedId& a, const TracedId& b) {
    return std::pair(b.requests, a.first_row) < std::pair(a.requests, b.first_row);
  });
  return ids;
}

}  // namespace

VideoNames::VideoNames(const std::vector<Video>& videos) : videos_(videos) {
  for (std::size_t i = 0; i < videos.size(); ++i) by_name_.emplace(videos[i].name, i);
  for (std::size_t i = 0; i < videos.size(); ++i) by_name_.emplace(normalized(videos[i].name), i);
}

std::optional<std::size_t> VideoNames::named(const std::string& name) const {
  auto found = by_name_.find(name);
  if (found == by_name_.end()) found = by_name_.find(canonical_id(name));
  return found == by_name_.end() ? std::nullopt : std::optional(found->second);
}

Result<std::size_t> VideoNames::find(const std::string& name) const {
  if (const auto video = named(name)) return *video;
  const auto number = parse_number(name);
  if (number && *number >= 1 && *number <= static_cast<double>(videos_.size()) &&
      *number == std::floor(*number)) {
    return static_cast<std::size_t>(*number) - 1;
  }
  return make_error(ErrorCode::invalid,
                    "there is no video {}; write a name, such as {}, or a number from 1 to {}",
                    quote(name), quote(videos_.front().name), videos_.size());
}

Result<VideoNames::Assignment> VideoNames::assign(std::span<const Trace::Row> rows) const {
  const std::vector<TracedId> ids = ids_in(rows);
  const auto foreign = std::ranges::find_if(
      ids, [&](const TracedId& id) { return !find(rows[id.first_row].video); });
  Assignment assignment;
  std::set<std::size_t> taken;
  for (const TracedId& id : ids) {
    for (const std::string_view spelling : id.spellings) {
      const std::string name(spelling);
      const auto video = foreign == ids.end() ? std::optional(*find(name)) : named(name);
      if (video) taken.insert(assignment.videos[spelling] = *video);
    }
  }
  if (foreign == ids.end()) return assignment;
  std::size_t next = 0;
  for (const TracedId& id : ids) {
    if (assignment.videos.contains(id.spellings.front())) continue;
    while (taken.contains(next)) ++next;
    if (next == videos_.size()) {
      return make_error(ErrorCode::invalid,
                        "it has {} and the catalog has {}; raise catalog.videos (to at most {}), "
                        "or replay fewer rows with load.viewers",
                        count_of(ids.size(), "video id"), count_of(videos_.size(), "video"),
                        max_videos);
    }
    for (const std::string_view spelling : id.spellings) assignment.videos[spelling] = next;
    ++next;
  }
  const Trace::Row& example = rows[foreign->first_row];
  assignment.note = fmt::format(
      "The catalog has no video {} (line {}), so each of the trace's {} plays a video of its own, "
      "in order of popularity. That one plays {}.",
      quote(example.video), example.line, count_of(ids.size(), "id"),
      quote(videos_[assignment.videos.at(example.video)].name));
  return assignment;
}

std::size_t count_video_ids(std::span<const Trace::Row> rows) { return ids_in(rows).size(); }

}  // namespace millrace::sim
