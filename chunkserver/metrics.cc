#include "millrace/chunkserver/metrics.h"

#include "millrace/chunkserver/shortage.h"

namespace millrace::chunkserver {
namespace {

void collect(const Heartbeat& heartbeat, const Store& store, http::Metrics& metrics) {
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
  metrics.counter("millrace_chunkserver_scrubbed_bytes_total", "Bytes that scrubs have checked.",
                  state.scrubbed_bytes());
  metrics.counter("millrace_chunkserver_damaged_shards_total",
                  "Shards that were found damaged or missing.", store.usage().damaged_shards);
  metrics.gauge("millrace_chunkserver_files_set_aside",
                "Whether damaged files have been set aside, and await the operator.",
                store.damage_reports().empty() ? 0 : 1);
  metrics.counter("millrace_chunkserver_shortages_total",
                  "Times that it found no file descriptor or no memory.", shortage::count());
  metrics.gauge("millrace_chunkserver_shards", "Shards held.", state.shards());
  metrics.gauge("millrace_chunkserver_stored_bytes", "Bytes held.", state.stored_bytes());
  metrics.gauge("millrace_chunkserver_free_bytes", "Room for more shards.", state.free_bytes());
}

}  // namespace

http::Monitoring monitoring_of(const Heartbeat& heartbeat, const Store& store) {
  return {.service = "chunkserver",
          .health = [&heartbeat] { return heartbeat.registration(); },
          .collect = [&](http::Metrics& metrics) { collect(heartbeat, store, metrics); }};
}

}  // namespace millrace::chunkserver
