// Preloaded into a server, it holds up every sync while the file $MILLRACE_HANG_WHILE exists.
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdlib>

namespace {

int sync_after_the_hang(long call, int descriptor) {
  const char* file = std::getenv("MILLRACE_HANG_WHILE");
  while (file != nullptr && ::access(file, F_OK) == 0) ::usleep(20'000);
  return static_cast<int>(::syscall(call, descriptor));
}

}  // namespace

extern "C" int fsync(int fd) { return sync_after_the_hang(SYS_fsync, fd); }
extern "C" int fdatasync(int fildes) { return sync_after_the_hang(SYS_fdatasync, fildes); }
