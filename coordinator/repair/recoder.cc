#include "millrace/coordinator/repair/recoder.h"

#include "millrace/common/base/coverage.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/records/redundancy.h"
#include "millrace/common/records/stripe_layout.h"

namespace millrace::coordinator {

Task<Status> Recoder::request(UploadId video, Code code) {
  if (const Status valid = check_code(code); !valid) co_return valid;
  const proto::Video* record = context_.catalog.find(video);
  const auto has_the_code = [&](const proto::Copy& copy) {
    return copy.site().empty() && records::code_of(copy) == code;
  };
  if (record != nullptr && std::ranges::none_of(record->copies(), has_the_code)) {
    if (const auto placed = co_await place(video, code); !placed) co_return placed.error();
  }
  co_return co_await context_.catalog.update_video(video, [&](proto::Video& edited) {
    records::set_wanted_code(edited, code);
    const proto::Copy* replacement = records::replacement_of(edited);
    if (replacement == nullptr || has_the_code(*replacement)) return Status();
    return remove_replacement(edited);
  });
}

Task<Status> Recoder::begin(UploadId video) {
  const proto::Video* record = context_.catalog.find(video);
  if (record == nullptr) co_return Status();
  const Code wanted = records::wanted_code(*record);
  const auto code = context_.placer.open_servers().next_code(*record);
  if (!code) co_return Status();
  auto copy = co_await place(video, *code);
  if (!copy) co_return copy.error();
  copy->set_upload(number_of(fresh_id<UploadId>()));
  copy->set_replaces_first(true);
  for (proto::Shard& shard : *copy->mutable_shards()) shard.set_damaged(true);
  co_return co_await context_.catalog.update_video(video, [&](proto::Video& edited) {
    if (records::wanted_code(edited) == wanted) *edited.add_copies() = *copy;
    return Status();
  });
}

Task<Status> Recoder::finish(UploadId video) {
  std::string news;
  Status switched = co_await context_.catalog.update_video(video, [&](proto::Video& edited) {
    const proto::Copy* replacement = records::replacement_of(edited);
    if (replacement == nullptr || !shards_left(*replacement).empty()) return Status();
    if (Status free = check_unreserved_(edited.name()); !free) return free;
    news = fmt::format("recoded {} from {} to {}", quote(records::shown_name(edited)),
                       format_code(records::code_of(edited.copies(0))),
                       format_code(records::code_of(*replacement)));
    coverage::mark<"a recode switches copies">();
    records::switch_to_replacement(edited);
    return Status();
  });
  if (switched && !news.empty()) log::info("{}", news);
  co_return switched;
}

Task<Status> Recoder::abandon(UploadId video) {
  return context_.catalog.update_video(
      video, [this](proto::Video& edited) { return remove_replacement(edited); });
}

std::vector<ShardIndex> Recoder::shards_left(const proto::Copy& replacement) const {
  std::vector<ShardIndex> left;
  for (int index = 0; index < replacement.shards_size(); ++index) {
    const proto::Shard& shard = replacement.shards(index);
    if (shard.damaged() || !context_.membership.up(ServerId{shard.server()})) {
      left.emplace_back(index);
    }
  }
  return left;
}

Task<Result<proto::Copy>> Recoder::place(UploadId video, Code code) {
  const auto stored = co_await context_.catalog.manifest(video);
  if (!stored) co_return stored.error();
  const proto::Video* record = context_.catalog.find(video);
  if (record == nullptr) co_return Error{ErrorCode::not_found, "the video has been removed"};
  Status status = check_unreserved_(record->name());
  if (status) status = check_readable(*record);
  proto::Manifest manifest;
  if (status && !manifest.ParseFromString(*stored)) {
    status = Error{ErrorCode::corrupt, "its manifest in the catalog is damaged"};
  }
  if (!status) co_return status.error();
  const auto layout = records::StripeLayout::of(std::move(manifest), code);
  if (!layout) co_return layout.error();
  proto::Copy copy;
  records::set_code(copy, code);
  copy.set_shard_bytes(layout->shard_bytes());
  if (const Status placed = context_.placer.place(copy, {}); !placed) co_return placed.error();
  co_return copy;
}

Status Recoder::check_readable(const proto::Video& video) const {
  const auto up = [&](ServerId server) { return context_.membership.up(server); };
  if (records::shards_to_spare(video.copies(0), up) >= 0) return {};
  return make_error(ErrorCode::failed,
                    "{} cannot be recoded while it is unreadable; 'millrace stat' shows its shards",
                    quote(records::shown_name(video)));
}

// A catalog from a backup may not know that the switch was made, and the old copy removed.
Status Recoder::remove_replacement(proto::Video& video) const {
  if (Status readable = check_readable(video); !readable) return readable;
  coverage::mark<"a recode is abandoned">();
  auto& copies = *video.mutable_copies();
  copies.erase(
      std::remove_if(copies.begin(), copies.end(), std::mem_fn(&proto::Copy::replaces_first)),
      copies.end());
  return {};
}

}  // namespace millrace::coordinator
