// Loaded into a test cluster's processes, to give them faults that one machine cannot.
//
// While a process's folder has a file called "crawl", nothing is in its page cache and each read
// takes 200 ms. With SOURCE_HOST set, its connections come from that address of the loopback.
// While the file $MILLRACE_HANG_WHILE exists, no sync returns.
#undef _FORTIFY_SOURCE
#include <arpa/inet.h>
#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdlib>

namespace {

template <class Function>
Function* real(Function& /*ours*/, const char* name) {
  return reinterpret_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

bool disk_crawls() { return ::access("crawl", F_OK) == 0; }

void hang_if_told() {
  const char* file = std::getenv("MILLRACE_HANG_WHILE");
  while (file != nullptr && ::access(file, F_OK) == 0) ::usleep(20'000);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
extern "C" {

ssize_t pread(int file, void* into, size_t size, off_t offset) {
  if (disk_crawls()) ::usleep(200'000);
  return real(pread, "pread")(file, into, size, offset);
}

ssize_t pread64(int file, void* into, size_t size, off64_t offset) {
  return pread(file, into, size, offset);
}

int mincore(void* start, size_t length, unsigned char* pages) noexcept {
  const int result = real(mincore, "mincore")(start, length, pages);
  if (result == 0 && disk_crawls()) pages[0] = 0;
  return result;
}

int fsync(int file) {
  hang_if_told();
  return real(fsync, "fsync")(file);
}

int fdatasync(int file) {
  hang_if_told();
  return real(fdatasync, "fdatasync")(file);
}

int connect(int socket, const sockaddr* address, socklen_t size) {
  if (const char* host = std::getenv("SOURCE_HOST"); host != nullptr) {
    sockaddr_in source{};
    source.sin_family = AF_INET;
    ::inet_pton(AF_INET, host, &source.sin_addr);
    if (::bind(socket, reinterpret_cast<sockaddr*>(&source), sizeof source) != 0) return -1;
  }
  return real(connect, "connect")(socket, address, size);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
