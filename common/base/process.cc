#include "millrace/common/base/process.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <thread>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"

namespace millrace {
namespace {

constexpr std::size_t kept_error_bytes = 64 * kib;

struct Pipe {
  FileDescriptor reading;
  FileDescriptor writing;
};

Result<Pipe> make_pipe() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) return system_error("cannot make a pipe");
  return Pipe{FileDescriptor(ends[0]), FileDescriptor(ends[1])};
}

// The child inherits no descriptor beyond the three, and none of our signal settings.
Result<pid_t> spawn(const Command& command, int output, int errors, short flags,
                    char** environment) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  if (!command.folder.empty())
    posix_spawn_file_actions_addchdir_np(&actions, command.folder.c_str());

  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(
      &attributes, static_cast<short>(flags | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF));

  std::vector<char*> words;
  words.reserve(command.words.size() + 1);
  for (const auto& word : command.words) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  pid_t pid = 0;
  const int problem =
      posix_spawnp(&pid, words[0], &actions, &attributes, words.data(), environment);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (problem == 0) return pid;
  errno = problem;
  return system_error("cannot run {}", quote(command.words[0]));
}

// posix_spawn returns just before the exec ends. Until then /proc shows our command line, or none,
// and a caller that identifies the child by its command line would not find it.
void wait_for_its_own_name(pid_t pid) {
  const auto ours = read_file("/proc/self/cmdline", mib);
  for (int looks = 0; ours && looks < 5000; ++looks) {
    const auto words = read_file(fmt::format("/proc/{}/cmdline", pid), mib);
    siginfo_t ended{};
    ::waitid(P_PID, pid, &ended, WEXITED | WNOHANG | WNOWAIT);
    if (!words || ended.si_pid == pid || (!words->empty() && *words != *ours)) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

// Passes on what comes out of the two pipes, until both have ended.
void drain(std::array<int, 2> pipes,
           const std::function<void(std::size_t, std::string_view)>& take) {
  std::array<pollfd, 2> waiting{{{pipes[0], POLLIN, 0}, {pipes[1], POLLIN, 0}}};
  std::array<char, 64 * kib> block;
  while (waiting[0].fd >= 0 || waiting[1].fd >= 0) {
    if (::poll(waiting.data(), waiting.size(), -1) < 0) continue;
    for (std::size_t i = 0; i < waiting.size(); ++i) {
      if (waiting[i].revents == 0) continue;
      const auto count = ::read(waiting[i].fd, block.data(), block.size());
      if (count > 0) {
        take(i, {block.data(), static_cast<std::size_t>(count)});
      } else if (count == 0 || errno != EINTR) {
        waiting[i].fd = -1;
      }
    }
  }
}

}  // namespace

Result<Finished> run_program(const Command& command, std::stop_token stop,
                             const std::function<void(std::string_view)>& on_output) {
  auto output = make_pipe();
  auto errors = make_pipe();
  if (!output) return output.error();
  if (!errors) return errors.error();
  const auto pid = spawn(command, output->writing.number(), errors->writing.number(), 0, environ);
  if (!pid) return pid.error();
  output->writing = FileDescriptor();
  errors->writing = FileDescriptor();

  Finished finished;
  {
    const std::stop_callback kill_on_stop(stop, [&] { ::kill(*pid, SIGKILL); });
    drain({output->reading.number(), errors->reading.number()},
          [&](std::size_t pipe, std::string_view bytes) {
            if (pipe == 1) {
              finished.errors += bytes;
              const std::size_t size = finished.errors.size();
              finished.errors.erase(0, size - std::min(size, kept_error_bytes));
            } else if (on_output) {
              on_output(bytes);
            } else {
              finished.output += bytes;
            }
          });
  }
  int status = 0;
  rusage usage{};
  while (::wait4(*pid, &status, 0, &usage) < 0 && errno == EINTR) continue;
  if (stop.stop_requested()) return interrupted();
  finished.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  finished.peak_memory = usage.ru_maxrss * kib;
  return finished;
}

Result<pid_t> start_detached(const Command& command, const std::filesystem::path& log) {
  const FileDescriptor output(::open(log.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  if (output.number() < 0) return system_error("cannot write {}", quote(log.native()));
  std::vector<char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!std::string_view(*entry).starts_with("MILLRACE_")) environment.push_back(*entry);
  }
  environment.push_back(nullptr);
  auto pid =
      spawn(command, output.number(), output.number(), POSIX_SPAWN_SETSID, environment.data());
  if (pid) wait_for_its_own_name(*pid);
  return pid;
}

}  // namespace millrace
