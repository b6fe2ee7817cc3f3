// The file WATERMARK: how far a database had come at its last acknowledged change.
//
// A log that was truncated or removed looks like one that was never written. This is the evidence
// that tells them apart. It is not synced, so it is a lower bound, and costs a change no wait.
#pragma once

#include <rocksdb/env.h>

#include <filesystem>

#include "millrace/common/base/result.h"

namespace millrace::disk {

struct Watermark {
  std::uint64_t sequence = 0;
  std::uint64_t manifest_number = 0;
  std::uint64_t manifest_bytes = 0;
  std::uint64_t options_number = 0;
  // Of the files that have no checksum of their own.
  std::uint64_t options_crc = 0;
  std::uint64_t identity_crc = 0;
  std::uint64_t format_crc = 0;

  static std::filesystem::path path_in(const std::filesystem::path& folder) {
    return folder / "WATERMARK";
  }

  // Fails with `not_found` or `corrupt` if there is none to trust.
  static Result<Watermark> load(const std::filesystem::path& folder);

  // Of a database that has just been opened.
  static Result<Watermark> measure(const std::filesystem::path& folder);

  // Measures the MANIFEST again, and overwrites the file. A failure leaves the lower mark.
  void advance(rocksdb::Env& env, const std::filesystem::path& folder, std::uint64_t to_sequence);
};

// The MANIFEST that the file CURRENT names. Fails with `not_found` or `corrupt` if it names none.
Result<std::filesystem::path> current_manifest(const std::filesystem::path& folder);

Result<std::uint64_t> crc_of_file(const std::filesystem::path& file);

}  // namespace millrace::disk
