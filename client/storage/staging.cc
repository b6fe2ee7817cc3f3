#include "millrace/client/storage/staging.h"

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"
#include "millrace/common/codec/checksum.h"

namespace millrace::storage {
namespace {

namespace fs = std::filesystem;

constexpr const char* standard_output = "/dev/stdout";

bool is_that_file(const fs::path& path, const proto::Manifest::File& record) {
  std::error_code not_a_file;
  if (fs::file_size(path, not_a_file) != record.size()) return false;
  const auto file = File::open(path);
  std::uint32_t crc = 0;
  std::string block;
  for (std::uint64_t offset = 0; offset < record.size(); offset += block.size()) {
    block.resize(std::min(mib, record.size() - offset));
    if (!file || !file->read_at(offset, block)) return false;
    crc = codec::crc32c(block, crc);
  }
  return crc == record.crc32c();
}

}  // namespace

bool names_standard_output(const fs::path& out) { return out == "-" || out == standard_output; }

Result<Staging> Staging::prepare(const fs::path& out, const proto::Manifest& manifest, bool raw,
                                 Replace replace) {
  Staging staging;
  staging.entry_ = out;
  std::error_code problem;
  const fs::file_status found = fs::status(out, problem);
  if (names_standard_output(out) || fs::is_other(found)) {
    if (!raw) return Error{ErrorCode::invalid, "a video is many files; give a folder to write"};
    staging.targets_.assign(manifest.files_size(),
                            names_standard_output(out) ? standard_output : out);
    return staging;
  }
  const bool into_folder = !raw || fs::is_directory(found) || !out.has_filename();
  if (into_folder && !manifest.files().empty()) staging.entry_ /= manifest.files(0).path();
  const fs::path place = fs::weakly_canonical(fs::absolute(out, problem), problem);
  if (problem) {
    return make_error(ErrorCode::failed, "cannot write {}: {}", quote(out.native()),
                      problem.message());
  }
  for (const auto& file : manifest.files()) {
    const fs::path& target =
        staging.targets_.emplace_back(into_folder ? place / file.path() : place);
    if (replace == Replace::any_file || !fs::exists(target, problem)) continue;
    if (replace == Replace::no_file || (into_folder && !is_that_file(target, file))) {
      return make_error(ErrorCode::already_exists,
                        "{} is in the way; choose another {}, or replace it with --force",
                        quote((into_folder ? out / file.path() : out).native()),
                        into_folder ? "folder" : "name");
    }
  }
  fs::path nearby = into_folder ? place : place.parent_path();
  while (!fs::exists(nearby, problem) && nearby.has_relative_path()) nearby = nearby.parent_path();
  if (!fs::is_directory(nearby, problem)) {
    return make_error(ErrorCode::failed, "{} is a file, and a folder is needed there",
                      quote(nearby.native()));
  }
  auto scratch = ScratchFolder::make_in(nearby);
  if (!scratch) return scratch.error();
  staging.scratch_ = std::move(*scratch);
  return staging;
}

Result<File> Staging::create(std::size_t file) {
  if (scratch_) return File::create(draft(file));
  // Opening it anew would empty a file that the shell is appending to.
  if (targets_.at(file) == standard_output) return File::standard_output();
  return File::create(targets_.at(file));
}

Status Staging::publish() {
  for (std::size_t i = 0; scratch_ && i < targets_.size(); ++i) {
    if (Status made = make_folder(targets_[i].parent_path()); !made) return made;
    if (std::rename(draft(i).c_str(), targets_[i].c_str()) != 0) {
      return system_error("cannot write {}", quote(targets_[i].native()));
    }
  }
  return {};
}

fs::path Staging::draft(std::size_t file) const { return scratch_->path() / std::to_string(file); }

}  // namespace millrace::storage
