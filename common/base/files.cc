#include "millrace/common/base/files.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdlib>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"

namespace millrace {

namespace fs = std::filesystem;

FileDescriptor::~FileDescriptor() {
  if (number_ >= 0) ::close(number_);
}

Result<File> File::open(const fs::path& path) {
  const int number = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (number < 0) return system_error("cannot open {}", quote(path.native()));
  return File(FileDescriptor(number), path);
}

Result<File> File::create(const fs::path& path) {
  const int number = ::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (number < 0) return system_error("cannot create {}", quote(path.native()));
  return File(FileDescriptor(number), path);
}

Result<File> File::in_memory() {
  const int number = ::memfd_create("millrace", MFD_CLOEXEC);
  if (number < 0) return system_error("cannot make a file in memory");
  return File(FileDescriptor(number), "a file in memory");
}

File File::standard_output() {
  return {FileDescriptor(::fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)), "standard output"};
}

Status File::read_at(std::uint64_t offset, std::span<char> into) const {
  while (!into.empty()) {
    const auto count = ::pread(descriptor(), into.data(), into.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return system_error("cannot read {}", quote(path_.native()));
    if (count == 0) {
      return make_error(ErrorCode::failed, "{} got shorter while it was being read",
                        quote(path_.native()));
    }
    offset += count;
    into = into.subspan(count);
  }
  return {};
}

Status File::append(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto count = ::write(descriptor(), bytes.data(), bytes.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return system_error("cannot write {}", quote(path_.native()));
    bytes.remove_prefix(count);
  }
  return {};
}

Status File::sync() {
  if (::fsync(descriptor()) != 0) return system_error("cannot sync {}", quote(path_.native()));
  return {};
}

Result<std::string> read_file(const fs::path& path, std::uint64_t limit) {
  const auto file = File::open(path);
  if (!file) return file.error();
  std::string contents;
  std::array<char, 64 * kib> block;
  while (contents.size() <= limit) {
    const auto count = ::read(file->descriptor(), block.data(), block.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return system_error("cannot read {}", quote(path.native()));
    if (count == 0) return contents;
    contents.append(block.data(), count);
  }
  return make_error(ErrorCode::failed, "{} is larger than the limit of {}", quote(path.native()),
                    format_size(limit));
}

Status write_file(const fs::path& path, std::string_view contents,
                  std::optional<fs::perms> permissions) {
  const fs::path folder = path.has_parent_path() ? path.parent_path() : ".";
  const auto scratch = ScratchFolder::make_in(folder);
  if (!scratch) return scratch.error();
  const fs::path draft = scratch->path() / "draft";
  auto file = File::create(draft);
  if (!file) return file.error();
  if (permissions && ::fchmod(file->descriptor(), static_cast<mode_t>(*permissions)) != 0) {
    return system_error("cannot set the permissions of {}", quote(path.native()));
  }
  if (auto written = file->append(contents); !written) return written;
  if (auto synced = file->sync(); !synced) return synced;
  if (::rename(draft.c_str(), path.c_str()) != 0) {
    return system_error("cannot write {}", quote(path.native()));
  }
  auto entry = File::open(folder);
  return entry ? entry->sync() : entry.error();
}

Status make_folder(const fs::path& path) {
  std::error_code problem;
  fs::create_directories(path, problem);
  if (!problem) return {};
  return make_error(ErrorCode::failed, "cannot make the folder {}: {}", quote(path.native()),
                    problem.message());
}

Result<ScratchFolder> ScratchFolder::make() {
  const char* parent = std::getenv("TMPDIR");
  return make_in(parent != nullptr && *parent != 0 ? parent : "/tmp");
}

Result<ScratchFolder> ScratchFolder::make_in(const fs::path& parent) {
  std::string path = fs::absolute(parent) / ".millrace-XXXXXX";
  if (::mkdtemp(path.data()) == nullptr) {
    return system_error("cannot write in {}", quote(parent.native()));
  }
  return ScratchFolder(path);
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  if (!path_.empty()) fs::remove_all(path_, ignored);
}

}  // namespace millrace
