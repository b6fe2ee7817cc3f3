// What gateways, and the caches in front of them, need to know of the catalog's names.
#include "millrace/common/base/names.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/records/redundancy.h"
#include "millrace/coordinator/catalog/catalog.h"

namespace millrace::coordinator {
namespace {

std::int64_t second_of(const proto::Video& video) { return video.created_unix_ms() / 1000; }

auto& slot_for(auto& slots, const proto::Video& video) {
  return slots.at(codec::crc32c(normalized(video.name())) % slots.size());
}

}  // namespace

const proto::Video* Catalog::find_by_original(UploadId upload) const {
  const auto recoded = recoded_uploads_.find(upload);
  const proto::Video* video = find(recoded == recoded_uploads_.end() ? upload : recoded->second);
  return video != nullptr && records::original_upload_of(*video) == upload ? video : nullptr;
}

bool Catalog::is_date_reused(const proto::Video& video) const {
  const proto::Video* holder = holder_of_name(video);
  return second_of(video) <= slot_for(departed_dates_, video) ||
         (holder != nullptr && second_of(video) <= second_of(*holder));
}

void Catalog::note_name_change(const proto::Video& video, NameChange change) {
  if (change == NameChange::removed) {
    recoded_uploads_.erase(records::original_upload_of(video));
    std::int64_t& latest = slot_for(departed_dates_, video);
    latest = std::max(latest, second_of(video));
  } else if (!video.earlier_uploads().empty()) {
    recoded_uploads_[records::original_upload_of(video)] = records::upload_of(video);
  }
  on_name_change(video, change);
}

}  // namespace millrace::coordinator
