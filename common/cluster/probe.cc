#include "millrace/common/cluster/probe.h"

#include "millrace/common/base/stripes.h"
#include "millrace/common/rpc/methods.h"

namespace millrace::cluster {
namespace {

constexpr std::size_t probes_in_flight = 6;
constexpr double smallest_probe = 32 * kib;
constexpr Seconds one_probe_lasts{0.02};
constexpr Seconds wait_for_the_rest{2};

}  // namespace

Task<Status> probe(rpc::Peer& server, Seconds duration, std::uint64_t most_bytes) {
  const Seconds start = steady_now();
  const Seconds give_up = start + duration + wait_for_the_rest;
  rpc::CompletionQueue completions;
  std::deque<std::unique_ptr<rpc::Call>> calls;
  std::uint64_t asked = 0;
  double received = 0;
  for (Seconds now = start; now < give_up; now = steady_now()) {
    for (; !calls.empty() && calls.front()->done(); calls.pop_front()) {
      if (!calls.front()->outcome()) co_return calls.front()->outcome();
      received += static_cast<double>(calls.front()->payload().size());
    }
    // Sized by the rate so far, so that a slow link is not left with seconds of filler.
    const double size = received * (one_probe_lasts / std::max(now - start, one_probe_lasts));
    proto::ProbeRequest request;
    request.set_size(
        static_cast<std::uint32_t>(std::clamp<double>(size, smallest_probe, max_chunk_bytes)));
    while (calls.size() < probes_in_flight && now < start + duration && asked < most_bytes) {
      calls.push_back(server.start(proto::probe, request, completions, 0));
      asked += request.size();
    }
    if (calls.empty()) break;
    completions.tags.clear();
    co_await completions.signal.wait(give_up);
  }
  co_return Status();
}

}  // namespace millrace::cluster
