#include "millrace/common/disk/ballast.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>

#include "millrace/common/base/files.h"
#include "millrace/common/base/units.h"

namespace millrace::disk {
namespace {

constexpr std::uint64_t ballast_bytes = 4 * mib;
constexpr std::uint64_t room_for_a_write = 2 * mib;
constexpr std::uint64_t stat_block_bytes = 512;

}  // namespace

bool Ballast::keep() const {
  struct stat found {};
  const bool kept =
      ::stat(file_.c_str(), &found) == 0 && found.st_blocks * stat_block_bytes >= ballast_bytes;
  if (free_bytes() < room_for_a_write + (kept ? 0 : ballast_bytes)) return false;
  if (kept) return true;
  const FileDescriptor file(::open(file_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
  // A file system that cannot allot blocks goes without.
  return ::fallocate(file.number(), FALLOC_FL_KEEP_SIZE, 0, ballast_bytes) == 0 || errno != ENOSPC;
}

void Ballast::drop_if_needed() const {
  if (free_bytes() < room_for_a_write) drop();
}

void Ballast::drop() const {
  std::error_code gone_already;
  std::filesystem::remove(file_, gone_already);
}

std::uint64_t Ballast::free_bytes() const {
  std::error_code unknown;  // The answer is then the largest number, and the write will tell.
  return std::filesystem::space(file_.parent_path(), unknown).available;
}

}  // namespace millrace::disk
