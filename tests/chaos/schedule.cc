#include "millrace/tests/chaos/schedule.h"

#include <set>

#include "millrace/common/base/random.h"

namespace millrace::chaos {
namespace {

constexpr std::size_t faults_a_round = 10;
constexpr Seconds past_a_lease{4.5};

// Mostly a moment. Now and then it outlasts --repair-after, or the silence that means down.
Seconds draw_wait(Random& random) {
  const double kind = random.uniform();
  return Seconds(kind < 0.02 ? 4.5 : kind < 0.1 ? 1.5 : 0.2 * random.uniform());
}

Round make_round(Random& random, std::span<const Fault* const> kinds, Among among) {
  std::vector<std::string> servers;
  for (std::size_t i = 1; i <= server_count; ++i) servers.push_back("origin-" + std::to_string(i));
  random.shuffle(std::span(servers));
  Round round;
  if (const std::uint64_t tenth = random.below(10); tenth < 3 && among == Among::one_coordinator) {
    round.then_catalog = tenth == 0 ? Round::Catalog::wiped : Round::Catalog::damaged;
    round.draw = random.next();
  }
  const bool several = among == Among::several_coordinators;
  const std::string member = several ? "etcd-" + std::to_string(1 + random.below(3)) : "";
  std::set<std::string> harmed;
  const auto end_fault_of = [&](const std::string& process) {
    if (harmed.erase(process) > 0) round.steps.push_back({process, nullptr, 0, draw_wait(random)});
  };
  for (const Fault* fault : kinds) {
    const std::string process = fault->victim == Victim::server
                                    ? servers[random.below(servers_tolerated)]
                                : fault->victim == Victim::etcd ? member
                                                                : "coordinator";
    // Repair needs the coordinator, and should be at work during most of the servers' faults.
    if (random.below(4) > 0) end_fault_of("coordinator");
    end_fault_of(process);
    harmed.insert(process);
    round.steps.push_back({process, fault, random.next(), draw_wait(random)});
    if (several && fault->victim == Victim::coordinator && random.below(4) > 0) {
      round.steps.back().then_wait = past_a_lease;
    }
  }
  for (const std::string& process : std::set(harmed)) end_fault_of(process);
  return round;
}

}  // namespace

std::vector<Round> make_schedule(std::uint64_t seed, std::size_t fault_count, Among among) {
  Random random(seed);
  std::vector<const Fault*> kinds;  // Dealt like cards, so that even a short run has every kind.
  while (kinds.size() < fault_count) {
    const std::size_t dealt = kinds.size();
    for (const Fault& fault : faults()) {
      if (fault.among == Among::any || fault.among == among) kinds.push_back(&fault);
    }
    random.shuffle(std::span(kinds).subspan(dealt));
  }
  std::vector<Round> rounds;
  for (std::size_t dealt = 0; dealt < fault_count; dealt += faults_a_round) {
    const std::size_t count = std::min(faults_a_round, fault_count - dealt);
    rounds.push_back(make_round(random, std::span(kinds).subspan(dealt, count), among));
  }
  return rounds;
}

}  // namespace millrace::chaos
