#include "millrace/tests/cluster/support/small_disk.h"

#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fstream>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/units.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

Status enter_namespaces() {
  const uid_t user = ::geteuid();
  const gid_t group = ::getegid();
  if (::unshare(CLONE_NEWNS | CLONE_NEWNET | (user == 0 ? 0 : CLONE_NEWUSER)) != 0) {
    return system_error("cannot make namespaces");
  }
  if (user != 0) {
    std::ofstream("/proc/self/setgroups") << "deny";
    std::ofstream("/proc/self/uid_map") << "0 " << user << " 1";
    std::ofstream("/proc/self/gid_map") << "0 " << group << " 1";
  }
  if (::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0) {
    return system_error("cannot make the mounts private");
  }
  const FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  ifreq loopback{};
  std::string_view("lo").copy(loopback.ifr_name, 2);
  loopback.ifr_flags = IFF_UP;
  if (::ioctl(socket.number(), SIOCSIFFLAGS, &loopback) != 0) {
    return system_error("cannot bring up the loopback");
  }
  return {};
}

SmallDisk::SmallDisk(std::filesystem::path folder) : folder_(std::move(folder)) {
  must(make_folder(folder_));
  // A chunk server keeps 64 MiB of it free.
  if (::mount("tmpfs", folder_.c_str(), "tmpfs", 0, "size=128m") != 0) {
    throw std::runtime_error(system_error("cannot mount {}", folder_.native()).message);
  }
}

SmallDisk::~SmallDisk() { ::umount2(folder_.c_str(), MNT_DETACH); }

void SmallDisk::fill() const {
  const File filler = must(File::create(folder_ / ".filler"));
  off_t size = 0;
  for (off_t step = 16 * mib; step >= off_t{kib}; step /= 4) {
    while (::fallocate(filler.descriptor(), 0, size, step) == 0) size += step;
  }
}

void SmallDisk::unfill() const { std::filesystem::remove(folder_ / ".filler"); }

void SmallDisk::wipe() const {
  for (const auto& entry : std::filesystem::directory_iterator(folder_)) remove_all(entry.path());
}

}  // namespace millrace::test
