#include "millrace/client/launcher/processes.h"

#include <fmt/core.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "millrace/common/base/clock.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/process.h"
#include "millrace/common/base/text.h"

namespace millrace::launcher {
namespace {

namespace fs = std::filesystem;

constexpr Seconds time_to_stop{10};

std::string proc_file(pid_t pid, std::string_view name) {
  const auto contents = read_file(fmt::format("/proc/{}/{}", pid, name), mib);
  return contents ? *contents : "";
}

// Its locks and ports are free only when its last thread has gone, which may be after the first.
bool has_gone(pid_t pid) {
  ::waitpid(pid, nullptr, WNOHANG);  // In case it is our child.
  const std::string status = proc_file(pid, "status");
  return status.empty() || (status.find("State:\tZ") != std::string::npos &&
                            status.find("Threads:\t1\n") != std::string::npos);
}

bool is_dying(pid_t pid) { return !has_gone(pid) && proc_file(pid, "cmdline").empty(); }

void wait_for_end(std::span<const pid_t> pids, Seconds longest) {
  const Seconds until = steady_now() + longest;
  while (!std::ranges::all_of(pids, has_gone) && steady_now() < until) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

}  // namespace

Status launch(connection::Process& process, const std::vector<std::string>& words) {
  const fs::path log = log_of(process);
  Status status = make_folder(process.dir);
  if (status) status = make_folder(log.parent_path());
  if (!status) return status;
  const auto pid = start_detached({words, process.dir}, log);
  if (!pid) return pid.error();
  process.pid = *pid;
  return {};
}

fs::path log_of(const connection::Process& process) {
  return process.dir.parent_path() / "logs" / (process.name + ".log");
}

bool is_running(const connection::Process& process) {
  if (process.pid <= 0 || has_gone(process.pid)) return false;
  const std::string words = proc_file(process.pid, "cmdline");
  const fs::path works_in = fmt::format("/proc/{}/cwd", process.pid);
  std::error_code unknown;
  const bool folder_was_wiped =
      fs::read_symlink(works_in, unknown) == process.dir.native() + " (deleted)";
  const std::string_view program = process.role == "etcd" ? "etcd" : "millrace";
  return fs::path(split(words, '\0')[0]).filename().native().starts_with(program) &&
         (folder_was_wiped || fs::equivalent(works_in, process.dir, unknown));
}

std::vector<std::string> words_of(const connection::Process& process) {
  const std::string line = proc_file(process.pid, "cmdline");
  const std::vector<std::string_view> words = split(line, '\0');
  return {words.begin(), words.end() - 1};  // Each word ends with the separator.
}

bool runs_as(const connection::Process& process, std::span<const std::string> words) {
  const std::string status = proc_file(process.pid, "status");
  const bool killed_just_now = status.find("ShdPnd:\t0000000000000100") != std::string::npos;
  std::error_code unknown;
  return is_running(process) && std::ranges::equal(words_of(process), words) &&
         fs::equivalent(fmt::format("/proc/{}/cwd", process.pid), process.dir, unknown) &&
         status.find("State:\tT") == std::string::npos && !killed_just_now;
}

void stop_all(std::span<const connection::Process> processes) {
  std::vector<pid_t> ending;
  for (const connection::Process& process : processes) {
    if (is_running(process)) {
      // etcd outlasts the leader, so that it can resign, and is then killed: it syncs all that it
      // acknowledges, and asked to stop, it waits for members that are stopping too.
      if (process.role == "etcd") continue;
      ::kill(process.pid, SIGTERM);
      ::kill(process.pid, SIGCONT);
      ending.push_back(process.pid);
    } else if (process.pid > 0 && is_dying(process.pid)) {
      wait_for_end({&process.pid, 1}, Seconds(2));
    }
  }
  wait_for_end(ending, time_to_stop);
  for (const connection::Process& process : processes) kill_at_once(process);
}

void kill_at_once(const connection::Process& process) {
  if (!is_running(process)) return;
  ::kill(process.pid, SIGKILL);
  wait_for_end({&process.pid, 1}, time_to_stop);
}

}  // namespace millrace::launcher
