#include "millrace/coordinator/dashboard/history.h"

#include <algorithm>

#include "millrace/common/base/names.h"

namespace millrace::dashboard {

void History::record(const std::vector<const proto::ServerState*>& servers_up,
                     const proto::Audience& audience, Seconds now) {
  Sample sample{.length = now - recorded_.value_or(now - interval),
                .sent = {},
                .watching = audience.watching(),
                .stalling = audience.stalling()};
  for (const proto::ServerState* state : servers_up) {
    const std::string& name = state->load().server().name();
    const Sent total{state->served_chunks(), state->served_bytes()};
    // What a server sent before it was first seen belongs to no sample.
    Sent before = std::exchange(counters_.try_emplace(name, total).first->second, total);
    if (total.chunks < before.chunks || total.bytes < before.bytes) before = {};  // It restarted.
    if (total.chunks > before.chunks) {
      sample.sent[name] = {total.chunks - before.chunks, total.bytes - before.bytes};
    }
  }
  recorded_ = now;
  samples_.push_back(std::move(sample));
  if (samples_.size() > most_samples) samples_.pop_front();
}

double History::bytes_per_second(const std::string& server) const {
  std::uint64_t bytes = 0;
  Seconds length{};
  for (std::size_t back = 1; back <= std::min<std::size_t>(2, samples_.size()); ++back) {
    const Sample& sample = samples_[samples_.size() - back];
    if (const auto sent = sample.sent.find(server); sent != sample.sent.end()) {
      bytes += sent->second.bytes;
    }
    length += sample.length;
  }
  return bytes == 0 ? 0 : static_cast<double>(bytes) / length.count();
}

std::vector<History::Series> History::busiest(std::size_t most) const {
  struct Row {
    Series series;
    std::uint64_t total = 0;
  };
  std::map<std::string, Row> by_name;
  for (std::size_t index = 0; index < samples_.size(); ++index) {
    for (const auto& [server, sent] : samples_[index].sent) {
      Row& row = by_name[server];
      if (row.total == 0) row.series = {server, std::vector<std::uint64_t>(samples_.size())};
      row.series.chunks[index] = sent.chunks;
      row.total += sent.chunks;
    }
  }
  std::vector<Row> rows;
  rows.reserve(by_name.size());
  for (auto& [server, row] : by_name) rows.push_back(std::move(row));
  std::ranges::stable_sort(rows, std::greater(), &Row::total);

  std::vector<Series> chosen;
  Series others{std::nullopt, std::vector<std::uint64_t>(samples_.size())};
  for (Row& row : rows) {
    if (chosen.size() < most) {
      chosen.push_back(std::move(row.series));
    } else {
      std::ranges::transform(others.chunks, row.series.chunks, others.chunks.begin(), std::plus());
    }
  }
  std::ranges::sort(chosen, comes_before, [](const Series& one) -> auto& { return *one.server; });
  if (rows.size() > most) chosen.push_back(std::move(others));
  return chosen;
}

}  // namespace millrace::dashboard
