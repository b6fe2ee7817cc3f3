#include "millrace/client/gateway/opening.h"

#include <set>

namespace millrace::gateway {
namespace {

std::set<std::size_t> opening_stripes(const records::StripeLayout& layout) {
  std::set<std::size_t> stripes;
  const auto add = [&](std::size_t file, std::uint64_t offset, std::uint64_t size) {
    const auto [begin, end] = layout.covering(file, offset, size);
    for (std::size_t stripe = begin; stripe < end; ++stripe) stripes.insert(stripe);
  };
  const proto::Manifest& manifest = layout.manifest();
  for (const auto& track : manifest.tracks()) {
    if (!track.in_default_viewing()) continue;
    if (track.playlist() != 0) {  // The entry playlist is being asked for.
      add(track.playlist(), 0, manifest.files(static_cast<int>(track.playlist())).size());
    }
    for (const auto& segment : track.segments()) {
      add(segment.file(), segment.offset(), segment.size());
      if (!segment.initialization()) break;
    }
  }
  return stripes;
}

}  // namespace

Opening read_opening(StripeCache& cache, const VideoIndex& index) {
  if (index.timeline().offers_a_choice()) return {};
  const std::set<std::size_t> stripes = opening_stripes(index.stored()->layout);
  std::uint64_t bytes = 0;
  for (const std::size_t stripe : stripes) bytes += index.stored()->stripe_size(stripe);
  Opening opening{{}, cache.reserve_for_opening(bytes)};
  if (!opening.reservation) return opening;
  for (const std::size_t stripe : stripes) opening.claims.push_back(cache.hold(index, stripe));
  return opening;
}

}  // namespace millrace::gateway
