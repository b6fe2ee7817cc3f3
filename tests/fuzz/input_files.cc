#include "millrace/tests/fuzz/input_files.h"

#include <algorithm>
#include <cmath>

#include "millrace/common/base/names.h"
#include "millrace/common/base/text_file.h"
#include "millrace/common/sim/link_traces.h"
#include "millrace/common/sim/trace.h"
#include "millrace/common/topology/topology.h"

namespace millrace::fuzz {
namespace {

using namespace std::string_literals;

void traces(std::string_view input) {
  for (const sim::TraceHints& hints : {sim::TraceHints{}, sim::TraceHints{"2", "1", "ms"}}) {
    const auto trace = sim::parse_trace("t", input, hints);
    if (!trace) continue;
    check(!trace->rows.empty() && !trace->notes.empty(),
          "a trace has viewers, and says how it was read");
    check(std::ranges::is_sorted(trace->rows, {}, &sim::Trace::Row::time), "rows are in order");
    check(trace->rows.front().time >= Seconds(0) && trace->rows.back().time <= sim::max_time,
          "times are within a year");
  }
}

void link_traces(std::string_view input) {
  const auto trace = sim::parse_link_trace(input);
  if (!trace) return;
  for (const Seconds start : {Seconds(0), Seconds(0.0015), trace->length(), Seconds(1e6)}) {
    const Seconds finish = trace->finish(start, 1500);
    check(finish >= start && finish < forever, "a packet passes, and not before it is sent");
    check(trace->latency(start) >= Seconds(0), "a latency is one");
  }
}

void topologies(std::string_view input) {
  const auto graph = topology::parse_topology("t", input);
  if (!graph) return;
  check(!graph->nodes.empty() && graph->nodes.size() <= topology::most_nodes, "nodes are few");
  for (const topology::Link& link : graph->links) {
    check(link.from < link.to && link.to < graph->nodes.size(), "a link joins two nodes");
    check(std::isfinite(link.weight.value_or(0)) && link.weight.value_or(0) >= 0,
          "a weight is one");
  }
  check(static_cast<bool>(graph->find(graph->nodes.back().id)), "a node is found by its id");
}

void packed_text(std::string_view input) {
  constexpr std::size_t limit = 4096;
  const auto text = unpack_text(input, limit);
  if (!text) return;
  // UTF-16 grows by half at most.
  check(text->size() <= 2 * std::max(limit, input.size()), "text unpacks within its limit");
  check(normalized(normalized(*text)) == normalized(*text), "normalizing twice changes nothing");
  check(caseless(normalized(*text)) == caseless(*text), "equal names are equal without case");
}

}  // namespace

Target trace_target() {
  return {"traces",
          traces,
          {"# time,video\n23:59:00,a\n0:00:01,b\n",
           "date;time;id\n1/2/24;1:00 PM;7\n13/2/24;2:00:01,5;7\n", "ts item\n1700000000000 a\n",
           "t\n20231114T221320Z\nTue, 14 Nov 2023 22:13:20 GMT+01:00\n",
           R"(::1 - - [14/Nov/2023:22:13:20 +0000] "GET /signed/1/videos/a/b?x HTTP/1.1" 206 1)",
           "#Fields: date time cs-uri-stem sc-status\n2023-11-14 22:13:20 /a.mpd 200\n"}};
}

Target link_trace_target() {
  return {"link-traces",
          link_traces,
          {"0.0\t4.03\n0.55\t0\n0.88\t4.49\n", "time;Mbit/s\n1;2,5\n2;3\n", "0\n1\n1\n7\n",
           R"([{"duration_ms":900,"bandwidth_kbps":1.5e3,"latency_ms":100}])"}};
}

Target topology_target() {
  return {"topologies",
          topologies,
          {"from,to,delay (ms)\nAa,b,1s\naA,c,2\n", ";a;b;c\na;0;1,5\nb;-;0;2\nc;3\n",
           "0 1 2 3\n1 0 1 1\n2 1 0 1\n3 1 1 0\n", "2 1 1\n1 2 3\n",
           R"({"nodes":[{"id":"a"},{}],"links":[{"source":0,"target":1,"dist":"1km"}]})",
           R"({"nodes":[{"id":1},{"id":[2]}],"adjacency":[[{"id":[2],"rtt":1.5}],[]]})",
           "graph [ node [ id 1 label \"a\" ] node [ id 2 ] edge [ source 1 target 2 lag 3 ] ]",
           R"(<graphml><graph><node id="a"/><edge source="a" target="A"/></graph></graphml>)"}};
}

Target gzip_target() {
  return {
      "gzip",
      packed_text,
      {"\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x4b\xe4\x02\x00\x07\xa1\xea\xdd\x02\x00\x00\x00"s,
       "Zu\u0308rich \u1e9e"}};
}

}  // namespace millrace::fuzz
