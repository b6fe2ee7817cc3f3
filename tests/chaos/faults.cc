#include "millrace/tests/chaos/faults.h"

#include <csignal>
#include <thread>

#include "millrace/client/launcher/outage.h"
#include "millrace/client/launcher/processes.h"
#include "millrace/tests/chaos/file_damage.h"
#include "millrace/tests/cluster/support/hung_disk.h"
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

// It ends with a restart, so that damage to a file which is read only then does not lie in wait for
// a round with other victims.
Undo flip_bit(Arena& arena, const std::string& process, std::uint64_t draw) {
  Random random(draw);
  flip_a_bit(files_in(arena.cluster().folder() / process), random);
  return [&arena, process] { crash(arena, process, 0)(); };
}

Undo scatter_flips(Arena& arena, const std::string& process, std::uint64_t draw) {
  constexpr int flips = 20;
  Random random(draw);
  const Files tables = files_in(arena.cluster().folder() / process, ".sst");
  for (int i = 0; i < flips; ++i) flip_a_bit(tables, random);
  return [&arena, process] { crash(arena, process, 0)(); };
}

Undo damage_file(Arena& arena, const std::string& process, std::uint64_t draw,
                 std::string_view name_part) {
  Undo restart = crash(arena, process, draw);
  Random random(draw);
  flip_truncate_or_remove(files_in(arena.cluster().folder() / process, name_part), random);
  return restart;
}

Undo damage_manifest(Arena& arena, const std::string& process, std::uint64_t draw) {
  return damage_file(arena, process, draw, "MANIFEST");
}

Undo damage_log(Arena& arena, const std::string& process, std::uint64_t draw) {
  return damage_file(arena, process, draw, ".log");
}

Undo damage_table(Arena& arena, const std::string& process, std::uint64_t draw) {
  return damage_file(arena, process, draw, ".sst");
}

// Nothing listens on that port in the run's own network namespace.
Undo advertise_wrongly(Arena& arena, const std::string& process, std::uint64_t /*draw*/) {
  const auto outage = launcher::begin_outage(arena.cluster().folder(), process);
  if (!outage) return [] {};
  launcher::Outage astray = *outage;
  astray.words.emplace_back("--advertise=127.0.0.1:1");
  test::must(launcher::end_outage(astray));
  return [&arena, outage] {
    launcher::kill_at_once(process_called(arena, outage->name));
    test::must(launcher::end_outage(*outage));
  };
}

Undo hang_disk(Arena& arena, const std::string& process, std::uint64_t /*draw*/) {
  const auto outage = launcher::begin_outage(arena.cluster().folder(), process);
  if (!outage) return [] {};
  const auto trigger = arena.cluster().file(process + ".hangs");
  test::restart_with_hanging_syncs(*outage, trigger);
  // It syncs while it starts, and the hang should strike when it is at work.
  std::this_thread::sleep_for(Seconds(0.5));
  test::must(write_file(trigger, ""));
  return [trigger] { remove(trigger); };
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
      {"scattered flipped bits", Victim::server, scatter_flips},
      {"damaged MANIFEST", Victim::server, damage_manifest},
      {"damaged log", Victim::server, damage_log},
      {"damaged table", Victim::server, damage_table},
      {"wrong address", Victim::server, advertise_wrongly},
      {"hung disk", Victim::server, hang_disk},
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
