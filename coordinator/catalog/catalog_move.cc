#include "millrace/coordinator/catalog/catalog_move.h"

#include <deque>

#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"

namespace millrace::coordinator {
namespace {

// Its value is one of these two words, and then the name of the other side.
const std::string moved_key = "moved";
constexpr std::string_view gone_to = "to ";
constexpr std::string_view coming_from = "from ";

constexpr std::size_t bytes_a_commit = mib;

// Reads all the records in order, but for the mark of a move.
class RecordCursor {
 public:
  explicit RecordCursor(Metadata& metadata) : metadata_(metadata) {}

  // Nothing at the end.
  Task<Result<std::optional<Entry>>> next() {
    while (page_.empty()) {
      auto page = co_await metadata_.scan("", after_);
      if (!page) co_return page.error();
      if (page->empty()) co_return std::optional<Entry>();
      after_ = page->back().key;
      for (Entry& entry : *page) {
        if (entry.key != moved_key) page_.push_back(std::move(entry));
      }
    }
    std::optional<Entry> entry = std::move(page_.front());
    page_.pop_front();
    co_return entry;
  }

 private:
  Metadata& metadata_;
  std::string after_;
  std::deque<Entry> page_;
};

// Empty if there is no such record.
Task<Result<std::string>> first_value(Metadata& metadata, std::string prefix) {
  const auto page = co_await metadata.scan(std::move(prefix), "");
  if (!page) co_return page.error();
  co_return page->empty() ? "" : page->front().value;
}

// What a move needs to know of each side.
struct Tenancy {
  std::string mark;
  std::string cluster;
  bool has_videos = false;
};

Task<Result<Tenancy>> tenancy_of(CatalogLocation home) {
  std::vector<std::string> values;
  for (const char* prefix : {moved_key.c_str(), "cluster", "video/"}) {
    auto value = co_await first_value(home.metadata, prefix);
    if (!value) co_return value.error().within(home.name);
    values.push_back(std::move(*value));
  }
  co_return Tenancy{values[0], values[1], !values[2].empty()};
}

Task<Status> copy_records(Metadata& source, Metadata& target) {
  RecordCursor cursor(source);
  Changes changes;
  for (std::size_t bytes = 0;;) {
    auto entry = co_await cursor.next();
    if (!entry) co_return entry.error();
    const std::size_t size = *entry ? (*entry)->key.size() + (*entry)->value.size() : 0;
    if (!*entry || changes.put.size() == Changes::most || bytes + size > bytes_a_commit) {
      const Status saved = co_await target.commit(std::exchange(changes, {}));
      if (!saved || !*entry) co_return saved;
      bytes = 0;
    }
    bytes += size;
    changes.put.push_back(std::move(**entry));
  }
}

Task<Result<Moved>> compare_records(Metadata& source, Metadata& target) {
  RecordCursor originals(source);
  RecordCursor copies(target);
  for (Moved moved;; ++moved.records) {
    const auto original = co_await originals.next();
    if (!original) co_return original.error();
    const auto copy = co_await copies.next();
    if (!copy) co_return copy.error();
    if (!*original && !*copy) co_return moved;
    if (!*original || !*copy || (*original)->key != (*copy)->key ||
        (*original)->value != (*copy)->value) {
      co_return make_error(ErrorCode::corrupt,
                           "the copy differs at the record {}, so the catalog stays where it was",
                           quote((*original ? *original : *copy)->key));
    }
    moved.bytes += (*copy)->key.size() + (*copy)->value.size();
  }
}

Status refusal_of(std::string_view mark) {
  if (mark.empty()) return {};
  if (mark.starts_with(gone_to)) {
    return make_error(ErrorCode::failed,
                      "the catalog has been moved {}; use it there, or bring it back with "
                      "millrace-coordinator move-catalog",
                      mark);
  }
  return make_error(ErrorCode::failed,
                    "the catalog's move {} was cut short; run millrace-coordinator move-catalog "
                    "again",
                    mark);
}

}  // namespace

Task<Result<Moved>> move_catalog(CatalogLocation source, CatalogLocation target) {
  const auto from = co_await tenancy_of(source);
  if (!from) co_return from.error();
  const auto to = co_await tenancy_of(target);
  if (!to) co_return to.error();
  if (from->cluster.empty()) {
    co_return make_error(ErrorCode::not_found, "there is no catalog in {}", source.name);
  }
  const bool has_left = from->mark.starts_with(gone_to) && to->cluster == from->cluster;
  if (has_left && to->mark.empty()) co_return Moved{.already = true};
  if (const Status usable = refusal_of(from->mark);
      !usable && !(has_left && to->mark.starts_with(coming_from))) {
    co_return usable.error().within(source.name);
  }
  if (to->mark.empty() && to->has_videos) {
    co_return make_error(ErrorCode::already_exists,
                         "{} has a catalog with videos already; move to an empty place",
                         target.name);
  }

  Status status;
  if (!has_left) {
    const Changes begun{.put = {{moved_key, std::string(coming_from) + source.name}},
                        .erase_prefix = {""}};
    status = co_await target.metadata.commit(begun);
    if (status) status = co_await copy_records(source.metadata, target.metadata);
    if (!status) co_return status.error();
  }
  auto moved = co_await compare_records(source.metadata, target.metadata);
  if (!moved) co_return moved;
  const Changes left{.put = {{moved_key, std::string(gone_to) + target.name}}};
  const Changes arrived{.erase = {moved_key}};
  status = co_await source.metadata.commit(left);
  if (status) status = co_await target.metadata.commit(arrived);
  if (!status) co_return status.error();
  co_return moved;
}

Task<Status> check_vacated(CatalogLocation home) {
  const auto tenancy = co_await tenancy_of(home);
  if (!tenancy) co_return tenancy.error();
  if (!tenancy->has_videos || !tenancy->mark.empty()) co_return Status();
  co_return make_error(ErrorCode::failed,
                       "{} holds a catalog with videos; move it with millrace-coordinator "
                       "move-catalog --to etcd, or give no --dir",
                       home.name);
}

Task<Status> check_in_service(Metadata& metadata) {
  const auto mark = co_await first_value(metadata, moved_key);
  co_return mark ? refusal_of(*mark) : mark.error();
}

}  // namespace millrace::coordinator
