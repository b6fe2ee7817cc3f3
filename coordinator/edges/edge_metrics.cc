#include "millrace/coordinator/edges/edge_metrics.h"

#include "millrace/common/records/edge_methods.h"

namespace millrace::coordinator {

void collect_edges(const proto::EdgeStatusReply& status, http::Metrics& metrics) {
  if (status.edges().empty()) return;
  const proto::EdgeCounts& total = status.total();
  metrics.counter("millrace_edge_requests_total", "Viewings that asked for an edge.",
                  total.requests());
  metrics.counter("millrace_edge_losses_total",
                  "Viewings that found no free edge with their video.", total.losses());
  metrics.counter("millrace_edge_handovers_total", "Viewings that went on at the origins.",
                  total.handovers());
  metrics.counter("millrace_edge_copies_total", "Videos copied to edges.", total.copies());
  metrics.counter("millrace_edge_copied_bytes_total", "Bytes of those copies.",
                  total.copied_bytes());
  metrics.counter("millrace_edge_failed_copies_total", "Copies given up.", total.failed_copies());
  metrics.counter("millrace_edge_evictions_total", "Copies that made room.", total.evictions());
  for (const auto& [tier, bytes] :
       {std::pair("edge", total.edge_bytes()), std::pair("origin", total.origin_bytes())}) {
    metrics.counter("millrace_served_bytes_total", "Bytes sent to readers, by tier.", bytes,
                    {{"tier", tier}});
  }
  if (const auto loss = records::loss_of(status.recent())) {
    metrics.gauge("millrace_edge_loss_ratio", "The share of viewings lost in the last minute.",
                  *loss);
  }
  if (const auto offload = records::offload_of(status.recent())) {
    metrics.gauge("millrace_edge_offload_ratio",
                  "The share of bytes kept off the origins in the last minute.", *offload);
  }
  for (const auto& edge : status.edges()) {
    metrics.gauge("millrace_edge_viewers", "Viewers at an edge.", edge.viewers(),
                  {{"server", edge.state().load().server().name()}});
  }
  for (const auto& video : status.videos()) {
    metrics.gauge("millrace_edge_video_copies", "Edges that hold one of the most popular videos.",
                  video.copies(), {{"video", video.name()}});
    metrics.gauge("millrace_edge_video_request_ratio", "That video's share of the requests.",
                  video.share(), {{"video", video.name()}});
  }
}

}  // namespace millrace::coordinator
