#include "millrace/chunkserver/metrics.h"

#include "millrace/common/records/records.h"

namespace millrace::chunkserver {
namespace {

void collect(const Heartbeat& heartbeat, http::Metrics& metrics) {
  const proto::ServerState& state = heartbeat.state();
  metrics.gauge("millrace_chunkserver_registered",
                "Whether the coordinator accepted the last heartbeat.",
                heartbeat.registration() ? 1 : 0);
  metrics.counter("millrace_chunkserver_served_chunks_total", "Chunks sent to readers.",
                  state.served_chunks());
  metrics.counter("millrace_chunkserver_served_bytes_total", "Bytes of chunks sent to readers.",
                  state.served_bytes());
  metrics.gauge("millrace_chunkserver_queued_chunks", "Reads that have not been answered yet.",
                state.queued_chunks());
  metrics.gauge("millrace_chunkserver_workload_seconds", "Time needed to serve the queue.",
                state.load().workload_s());
  if (state.has_measured_bytes_per_s()) {
    metrics.gauge("millrace_chunkserver_measured_bytes_per_second",
                  "What the server delivers when it has enough to send.",
                  state.measured_bytes_per_s());
  }
  metrics.gauge("millrace_chunkserver_far_below_rate",
                "Whether its link delivers less than half of --rate.",
                records::is_far_below_its_rate(state.load()) ? 1 : 0);
  metrics.gauge("millrace_chunkserver_disk_read_seconds", "What a read has lately taken.",
                state.disk_read_s());
  metrics.counter("millrace_chunkserver_scrubbed_bytes_total", "Bytes that scrubs have checked.",
                  state.scrubbed_bytes());
  metrics.counter("millrace_chunkserver_damaged_shards_total",
                  "Shards that a read or a scrub has found damaged.", state.damage_found());
  metrics.gauge("millrace_chunkserver_shards", "Shards held.", state.shards());
  metrics.gauge("millrace_chunkserver_stored_bytes", "Bytes held.", state.stored_bytes());
  metrics.gauge("millrace_chunkserver_free_bytes", "Room for more shards.", state.free_bytes());
}

}  // namespace

http::Monitoring monitoring_of(const Heartbeat& heartbeat) {
  return {.service = "chunkserver",
          .health = [&heartbeat] { return heartbeat.registration(); },
          .collect = [&heartbeat](http::Metrics& metrics) { collect(heartbeat, metrics); }};
}

}  // namespace millrace::chunkserver
