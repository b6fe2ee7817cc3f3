#include "millrace/common/records/redundancy.h"

#include <algorithm>
#include <set>

namespace millrace::records {

bool is_damaged_in(const proto::Shard& shard, std::uint64_t stripe) {
  return is_wholly_damaged(shard) ||
         (shard.damaged() && std::ranges::binary_search(shard.damaged_stripes(), stripe));
}

std::vector<std::vector<std::uint64_t>> sources_by_stripe(const proto::Copy& copy, const IsUp& up) {
  std::set<std::uint64_t> stripes;
  for (const proto::Shard& shard : copy.shards()) {
    stripes.insert(shard.damaged_stripes().begin(), shard.damaged_stripes().end());
  }
  std::vector<std::vector<std::uint64_t>> sources;
  const auto add_sources_of = [&](std::uint64_t stripe) {
    std::vector<std::uint64_t>& servers = sources.emplace_back();
    servers.reserve(copy.shards_size());
    for (const proto::Shard& shard : copy.shards()) {
      if (is_damaged_in(shard, stripe) || !up(ServerId{shard.server()})) continue;
      servers.push_back(shard.server());
    }
  };
  std::ranges::for_each(stripes, add_sources_of);
  if (stripes.empty()) add_sources_of(0);
  return sources;
}

std::ptrdiff_t shards_to_spare(const proto::Copy& copy, const IsUp& up) {
  std::ptrdiff_t fewest = copy.shards_size();
  for (const auto& servers : sources_by_stripe(copy, up)) {
    fewest = std::min(fewest, std::ssize(servers));
  }
  return fewest - copy.data_chunks();
}

Code wanted_code(const proto::Video& video) {
  return is_to_be_recoded(video) ? Code{video.wanted_data_chunks(), video.wanted_parity_chunks()}
                                 : code_of(video.copies(0));
}

void set_wanted_code(proto::Video& video, Code code) {
  const bool has_it = code == code_of(video.copies(0));
  video.set_wanted_data_chunks(has_it ? 0 : static_cast<std::uint32_t>(code.data));
  video.set_wanted_parity_chunks(has_it ? 0 : static_cast<std::uint32_t>(code.parity));
}

const proto::Copy* replacement_of(const proto::Video& video) {
  const auto found = std::ranges::find(video.copies(), true, &proto::Copy::replaces_first);
  return found == video.copies().end() ? nullptr : &*found;
}

void switch_to_replacement(proto::Video& video) {
  constexpr int most_earlier_uploads = 64;
  check(replacement_of(video) != nullptr, "the video has a replacement");
  proto::Copy copy = *replacement_of(video);
  copy.clear_replaces_first();
  const Code wanted = wanted_code(video);
  auto& earlier = *video.mutable_earlier_uploads();
  if (earlier.size() >= most_earlier_uploads) earlier.erase(earlier.begin() + 1);
  earlier.Add(video.copies(0).upload());
  video.clear_copies();
  *video.add_copies() = std::move(copy);
  set_wanted_code(video, wanted);
}

bool is_or_was(const proto::Video& video, UploadId upload) {
  return upload_of(video) == upload ||
         std::ranges::count(video.earlier_uploads(), number_of(upload)) > 0;
}

}  // namespace millrace::records
