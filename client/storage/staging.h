// Where a download's files are written until all of them are whole, so that a failure leaves
// nothing behind and spoils nothing that was there.
#pragma once

#include <optional>
#include <vector>

#include "millrace/common/base/files.h"
#include "millrace/proto/records.pb.h"

namespace millrace::storage {

// "-", or the device's own name.
bool names_standard_output(const std::filesystem::path& out);

class Staging {
 public:
  // Which files that exist already may be replaced.
  enum class Replace {
    no_file,        // For a download that may have gaps.
    same_or_named,  // Those that equal the video's, and one that `out` itself names.
    any_file,
  };

  // Fails now if the files could not be put in their places later.
  static Result<Staging> prepare(const std::filesystem::path& out, const proto::Manifest& manifest,
                                 bool raw, Replace replace);

  // The manifest's file of this number.
  Result<File> create(std::size_t file);

  Status publish();

  // Where the first file goes: a raw file itself, or a video's index.m3u8.
  [[nodiscard]] const std::filesystem::path& entry() const { return entry_; }

 private:
  [[nodiscard]] std::filesystem::path draft(std::size_t file) const;

  std::filesystem::path entry_;  // As the user would write it, where targets_ are absolute.
  std::vector<std::filesystem::path> targets_;
  std::optional<ScratchFolder> scratch_;  // None for a pipe or a device, which is written directly.
};

}  // namespace millrace::storage
