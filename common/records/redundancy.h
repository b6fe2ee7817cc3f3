// What a video's record says about its protection, and about a change of its code.
#pragma once

#include <functional>
#include <vector>

#include "millrace/common/records/records.h"

namespace millrace::records {

using IsUp = std::function<bool(ServerId)>;

// Whether the shard's chunk of that stripe is lost.
bool is_damaged_in(const proto::Shard& shard, std::uint64_t stripe);

// Whether no chunk of the shard is known to be sound.
inline bool is_wholly_damaged(const proto::Shard& shard) {
  return shard.damaged() && shard.damaged_stripes().empty();
}

// The servers that can give a chunk, as one list for each stripe that has damage of its own. If
// none has, there is one list, which stands for all stripes.
std::vector<std::vector<std::uint64_t>> sources_by_stripe(const proto::Copy& copy, const IsUp& up);

// How many more shards the copy's worst stripe can lose. Negative if that stripe is unreadable.
std::ptrdiff_t shards_to_spare(const proto::Copy& copy, const IsUp& up);

// The code that the video should have. It is the first copy's unless a recode is due.
Code wanted_code(const proto::Video& video);
void set_wanted_code(proto::Video& video, Code code);
inline bool is_to_be_recoded(const proto::Video& video) { return video.wanted_data_chunks() > 0; }

inline bool is_short_of_protection(const proto::Video& video) {
  return video.copies(0).parity_chunks() < wanted_code(video).parity;
}

// The copy that a recode is building; null if there is none.
const proto::Copy* replacement_of(const proto::Video& video);

// Makes the replacement the video's only copy, which gives the video another upload id.
void switch_to_replacement(proto::Video& video);

// The upload id of the put. It stands for the video's contents, which no recode changes.
inline UploadId original_upload_of(const proto::Video& video) {
  return video.earlier_uploads().empty() ? upload_of(video) : UploadId{video.earlier_uploads(0)};
}

// Whether this is the video's upload id, or was before a recode.
bool is_or_was(const proto::Video& video, UploadId upload);

}  // namespace millrace::records
