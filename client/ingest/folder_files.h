// Gathers a package's files from one folder, and never from outside it.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <stop_token>
#include <string>

#include "millrace/client/hls/playlist.h"
#include "millrace/client/ingest/package.h"

namespace millrace::ingest {

// A path here is relative to the folder, and a number is an index into Package::files. File 0 is
// the entry playlist, which must be set before the package is taken.
class FolderFiles {
 public:
  // For the folder that holds this file.
  static Result<FolderFiles> around(const std::filesystem::path& file, std::stop_token stop);

  // Makes this file of the folder the entry playlist.
  void set_entry(const std::string& name);

  // Adding a file again gives the same number.
  Result<std::size_t> add(const std::string& path);

  // Adds a file that we wrote. The path must be free.
  Result<std::size_t> add_text(const std::string& path, std::string_view text);

  // Stores this text in place of the file's own.
  Status replace(std::size_t file, std::string_view text);

  // Forgets the files from this number on.
  void roll_back(std::size_t files);

  // Refuses an empty file, a range past its end, and with `check_framing` a file that is cut short.
  [[nodiscard]] Status check_segment(std::size_t file, const std::optional<hls::ByteRange>& range,
                                     bool check_framing) const;

  [[nodiscard]] bool is_there(const std::string& path) const;  // On the disk, or added.
  [[nodiscard]] bool is_added(const std::string& path) const { return numbers_.contains(path); }

  // STEM.m3u8, or else the first of STEM-1.m3u8, STEM-2.m3u8... that is not there.
  [[nodiscard]] std::string free_playlist_name(std::string_view stem) const;

  // Adds a notice if the folder holds files that were not added.
  Status note_what_is_left();

  [[nodiscard]] Package& package() { return package_; }
  [[nodiscard]] const PackagedFile& operator[](std::size_t file) const {
    return package_.files[file];
  }

 private:
  FolderFiles(std::filesystem::path top, std::stop_token stop);

  std::filesystem::path top_;  // With no links in it.
  std::stop_token stop_;
  Package package_;
  std::map<std::string, std::size_t> numbers_;  // By the paths on disk.
};

Error too_many(std::size_t limit, std::string_view things);

}  // namespace millrace::ingest
