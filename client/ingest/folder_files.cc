#include "millrace/client/ingest/folder_files.h"

#include <fmt/format.h>

#include <set>

#include "millrace/client/ingest/bounds.h"
#include "millrace/client/ingest/truncation.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {

namespace fs = std::filesystem;

Error too_many(std::size_t limit, std::string_view things) {
  return make_error(ErrorCode::failed,
                    "the video has more than the limit of {} {}; drop some variants, or split it",
                    limit, things);
}

FolderFiles::FolderFiles(fs::path top, std::stop_token stop)
    : top_(std::move(top)), stop_(std::move(stop)) {
  package_.files.push_back({std::string(entry_playlist), {}, 0});
}

Result<FolderFiles> FolderFiles::around(const fs::path& file, std::stop_token stop) {
  std::error_code problem;
  fs::path top = fs::canonical(fs::absolute(file).parent_path(), problem);
  if (problem) {
    return make_error(ErrorCode::failed, "cannot open {}: {}", quote(file.native()),
                      problem.message());
  }
  return FolderFiles(std::move(top), std::move(stop));
}

void FolderFiles::set_entry(const std::string& name) {
  std::error_code unknown;
  package_.files[0].source = top_ / name;
  package_.files[0].size = fs::file_size(top_ / name, unknown);
  numbers_[name] = 0;
}

Result<std::size_t> FolderFiles::add(const std::string& path) {
  if (stop_.stop_requested()) return interrupted();
  if (const auto known = numbers_.find(path); known != numbers_.end()) {
    if (known->second != 0) return known->second;
    return make_error(ErrorCode::failed,
                      "{} leads back to the entry playlist, in a cycle; remove this entry",
                      quote(path));
  }
  if (package_.files.size() == max_files) return too_many(max_files, "files");
  std::error_code problem;
  const fs::path source = fs::canonical(top_ / path, problem);
  if (problem == std::errc::no_such_file_or_directory) {
    return make_error(ErrorCode::failed, "{} is missing; copy it into the playlist's folder",
                      quote(path));
  }
  if (problem) {
    return make_error(ErrorCode::failed, "cannot open {}: {}", quote(path), problem.message());
  }
  if (*source.lexically_relative(top_).begin() == "..") {
    return make_error(ErrorCode::failed,
                      "{} is a link that leads outside the folder; replace it with a copy",
                      quote(path));
  }
  const std::uint64_t size = fs::file_size(source, problem);
  if (problem) {
    return make_error(ErrorCode::failed, "{} is not a file; correct the playlist", quote(path));
  }
  // The entry playlist takes index.m3u8, so another file of that name makes way.
  const std::string stored = path == entry_playlist ? free_playlist_name("index") : path;
  package_.files.push_back({stored, source, size});
  return numbers_[path] = package_.files.size() - 1;
}

Result<std::size_t> FolderFiles::add_text(const std::string& path, std::string_view text) {
  const std::size_t file = package_.files.size();
  package_.files.push_back({path, {}, 0});
  if (auto written = replace(file, text); !written) return written.error();
  return numbers_[path] = file;
}

Status FolderFiles::replace(std::size_t file, std::string_view text) {
  if (!package_.scratch) {
    auto scratch = ScratchFolder::make();
    if (!scratch) return scratch.error();
    package_.scratch = std::move(*scratch);
  }
  PackagedFile& packaged = package_.files[file];
  packaged.source = package_.scratch->path() / std::to_string(file);
  packaged.size = text.size();
  return write_file(packaged.source, text);
}

void FolderFiles::roll_back(std::size_t files) {
  if (files < package_.files.size()) {
    std::erase_if(numbers_, [&](const auto& entry) { return entry.second >= files; });
  }
  package_.files.resize(files);
}

Status FolderFiles::check_segment(std::size_t file, const std::optional<hls::ByteRange>& range,
                                  bool check_framing) const {
  const PackagedFile& packaged = package_.files[file];
  if (packaged.size == 0) {
    return make_error(ErrorCode::failed, "{} is empty; copy it again", quote(packaged.path));
  }
  if (range && range->offset + range->size > packaged.size) {
    return make_error(ErrorCode::failed,
                      "{} is cut short: it has {} bytes, and this range needs {}; copy it again",
                      quote(packaged.path), packaged.size, range->offset + range->size);
  }
  if (range || !check_framing) return {};
  const auto ending = ending_of(packaged.source);
  if (!ending) return ending.error();
  if (ending->kind == Ending::whole) return {};
  return make_error(ErrorCode::failed, "{} is cut short; copy it again", quote(packaged.path));
}

bool FolderFiles::is_there(const std::string& path) const {
  std::error_code ignored;
  return is_added(path) || fs::exists(top_ / path, ignored);
}

std::string FolderFiles::free_playlist_name(std::string_view stem) const {
  std::string name = fmt::format("{}.m3u8", stem);
  for (int number = 1; name == entry_playlist || is_there(name); ++number) {
    name = fmt::format("{}-{}.m3u8", stem, number);
  }
  return name;
}

Status FolderFiles::note_what_is_left() {
  constexpr std::size_t most_named = 5;
  std::set<std::string> first_names;
  std::size_t count = 0;
  std::error_code problem;
  for (fs::recursive_directory_iterator entry(top_, fs::directory_options::skip_permission_denied,
                                              problem);
       !problem && entry != fs::recursive_directory_iterator() && count < max_files;
       entry.increment(problem)) {
    if (stop_.stop_requested()) return interrupted();
    const std::string path = entry->path().lexically_relative(top_);
    std::error_code ignored;
    if (entry->is_directory(ignored) || is_added(path)) continue;
    ++count;
    first_names.insert(quote(path));
    if (first_names.size() > most_named) first_names.erase(std::prev(first_names.end()));
  }
  if (count == 0) return {};
  package_.notices.push_back(
      fmt::format("not stored: {}{} in the folder that no playlist or manifest leads to ({}{})",
                  count == max_files ? "at least " : "", count_of(count, "file"),
                  fmt::join(first_names, ", "), count > most_named ? ", ..." : ""));
  return {};
}

}  // namespace millrace::ingest
