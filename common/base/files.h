// Files and folders, with failures that name the path.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "millrace/common/base/result.h"

namespace millrace {

// Owns a file descriptor.
class FileDescriptor {
 public:
  explicit FileDescriptor(int number = -1) : number_(number) {}
  FileDescriptor(FileDescriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  FileDescriptor& operator=(FileDescriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~FileDescriptor();

  [[nodiscard]] int number() const { return number_; }

 private:
  int number_;
};

// An open file.
class File {
 public:
  static Result<File> open(const std::filesystem::path& path);    // To read.
  static Result<File> create(const std::filesystem::path& path);  // To write, from empty.
  static Result<File> in_memory();                                // For both, and without a name.
  static File standard_output();

  // Fills all of `into`, or fails.
  [[nodiscard]] Status read_at(std::uint64_t offset, std::span<char> into) const;
  Status append(std::string_view bytes);
  Status sync();

  [[nodiscard]] int descriptor() const { return descriptor_.number(); }

 private:
  File(FileDescriptor descriptor, std::filesystem::path path)
      : descriptor_(std::move(descriptor)), path_(std::move(path)) {}

  FileDescriptor descriptor_;
  std::filesystem::path path_;
};

// The whole file. Refuses one of more than `limit` bytes.
Result<std::string> read_file(const std::filesystem::path& path, std::uint64_t limit);

// Replaces the file in one step, and syncs it: a crash leaves the old contents or the new.
Status write_file(const std::filesystem::path& path, std::string_view contents,
                  std::optional<std::filesystem::perms> permissions = {});

// Makes the folder and its parents. It may exist already.
Status make_folder(const std::filesystem::path& path);

// A new folder that is removed, with all that it holds, when this object is.
class ScratchFolder {
 public:
  static Result<ScratchFolder> make();  // Under $TMPDIR.
  static Result<ScratchFolder> make_in(const std::filesystem::path& parent);

  ScratchFolder(ScratchFolder&& other) noexcept : path_(std::exchange(other.path_, {})) {}
  ScratchFolder& operator=(ScratchFolder&& other) noexcept {
    path_.swap(other.path_);
    return *this;
  }
  ~ScratchFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  explicit ScratchFolder(std::filesystem::path path) : path_(std::move(path)) {}

  std::filesystem::path path_;
};

}  // namespace millrace
