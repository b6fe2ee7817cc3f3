#include "millrace/tests/chaos/faults.h"

#include <csignal>
#include <fstream>

#include "millrace/client/launcher/outage.h"
#include "millrace/client/launcher/processes.h"
#include "millrace/common/base/random.h"
#include "millrace/tests/support/results.h"

namespace millrace::chaos {
namespace {

connection::Process process_called(Arena& arena, const std::string& name) {
  const connection::ClusterFile cluster_file =
      test::must(connection::read_cluster_file(arena.cluster().folder()));
  return *std::ranges::find(cluster_file.processes, name, &connection::Process::name);
}

Undo crash(Arena& arena, const std::string& process, std::uint64_t /*draw*/) {
  const auto outage = launcher::begin_outage(arena.cluster().folder(), process);
  if (!outage) return [] {};  // An earlier fault has left it unable to start.
  return [outage] { test::must(launcher::end_outage(*outage)); };
}

Undo shut_down(Arena& arena, const std::string& process, std::uint64_t /*draw*/) {
  const connection::Process running = process_called(arena, process);
  const launcher::Outage outage{arena.cluster().folder(), process, launcher::words_of(running)};
  if (!launcher::is_running(running) || outage.words.empty()) return [] {};
  launcher::stop_all({&running, 1});
  return [outage] { test::must(launcher::end_outage(outage)); };
}

Undo freeze(Arena& arena, const std::string& process, std::uint64_t /*draw*/) {
  const connection::Process running = process_called(arena, process);
  const auto send = [running](int signal) {
    if (launcher::is_running(running)) ::kill(running.pid, signal);
  };
  send(SIGSTOP);
  return [send] { send(SIGCONT); };
}

Undo wipe_disk(Arena& arena, const std::string& process, std::uint64_t draw) {
  Undo restart = crash(arena, process, draw);
  arena.disk(process).wipe();
  return restart;
}

// In any file but the log for people. It ends with a restart, so that damage to a file which is
// read only then does not lie in wait for a round with other victims.
Undo flip_bit(Arena& arena, const std::string& process, std::uint64_t draw) {
  std::vector<std::filesystem::path> files;
  std::error_code gone;
  for (const char* part : {".", "db"}) {
    for (const auto& file :
         std::filesystem::directory_iterator(arena.cluster().folder() / process / part, gone)) {
      if (file.is_regular_file(gone) && file.file_size(gone) > 0 &&
          !file.path().filename().native().starts_with("LOG")) {
        files.push_back(file);
      }
    }
  }
  Random random(draw);
  if (!files.empty()) {
    std::fstream file(files[random.below(files.size())],
                      std::ios::in | std::ios::out | std::ios::ate);
    const auto at =
        static_cast<std::streamoff>(random.below(std::max<std::streamoff>(file.tellg(), 0)));
    const int byte = file.seekg(at).get();
    file.seekp(at).put(static_cast<char>(byte ^ 1 << random.below(8)));
  }
  return [&arena, process] { crash(arena, process, 0)(); };
}

Undo fill_disk(Arena& arena, const std::string& process, std::uint64_t /*draw*/) {
  arena.disk(process).fill();
  return [&arena, process] { arena.disk(process).unfill(); };
}

Undo cut_link(Arena& arena, const std::string& process, std::uint64_t /*draw*/) {
  arena.cut(process);
  return [&arena, process] { arena.reconnect(process); };
}

Undo cut_from_etcd(Arena& arena, const std::string& /*process*/, std::uint64_t /*draw*/) {
  test::EtcdLinks& links = arena.etcd_links();
  const std::string leader = test::leader_of(arena.cluster());  // Making the links may change it.
  links.set(leader, test::Proxy::State::cut);
  return [&links, leader] { links.set(leader, test::Proxy::State::whole); };
}

}  // namespace

std::span<const Fault> faults() {
  static constexpr auto all = std::to_array<Fault>({
      {"kill", Victim::server, crash},
      {"restart", Victim::server, shut_down},
      {"pause", Victim::server, freeze},
      {"wiped disk", Victim::server, wipe_disk},
      {"flipped bit", Victim::server, flip_bit},
      {"full disk", Victim::server, fill_disk},
      {"cut link", Victim::server, cut_link},
      {"coordinator's kill", Victim::coordinator, crash},
      {"coordinator's pause", Victim::coordinator, freeze},
      {"coordinator's full disk", Victim::coordinator, fill_disk, Among::one_coordinator},
      {"coordinator's cut link", Victim::coordinator, cut_link},
      {"leader's cut from etcd", Victim::coordinator, cut_from_etcd, Among::several_coordinators},
      {"etcd member's kill", Victim::etcd, crash, Among::several_coordinators},
      {"etcd member's pause", Victim::etcd, freeze, Among::several_coordinators},
  });
  return all;
}

}  // namespace millrace::chaos
