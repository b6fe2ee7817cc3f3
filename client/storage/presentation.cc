#include "millrace/client/storage/presentation.h"

#include "millrace/common/base/text.h"
#include "millrace/common/transfer/stripe_sequence.h"

namespace millrace::storage {
namespace {

const std::string& path_of(const proto::Manifest& manifest, std::uint32_t file) {
  return manifest.files(static_cast<int>(file)).path();
}

void copy_segments(const proto::Manifest& manifest, const proto::Manifest::Track& stored,
                   hls::Track& track) {
  std::optional<std::size_t> initialization;
  for (const auto& segment : stored.segments()) {
    hls::Resource resource{path_of(manifest, segment.file()),
                           hls::ByteRange{segment.offset(), segment.size()}, segment.file()};
    if (segment.initialization()) {
      initialization = track.initializations.size();
      track.initializations.push_back(std::move(resource));
    } else {
      track.segments.push_back(
          {std::move(resource), track.duration(), Seconds(segment.duration_s()), initialization});
    }
  }
}

hls::Presentation one_rendition(const proto::Manifest& manifest) {
  const proto::Manifest::Track& stored = manifest.tracks(0);
  const bool sound = stored.kind() == proto::Manifest::Track::AUDIO;
  return {{{.played = {0}}},
          {{.kind = sound ? hls::TrackKind::audio : hls::TrackKind::video,
            .location = path_of(manifest, stored.playlist())}}};
}

}  // namespace

bool has_master_playlist(const proto::Manifest& manifest) {
  return !manifest.tracks().empty() && manifest.tracks(0).playlist() != 0;
}

Result<hls::Presentation> presentation_of(const proto::Manifest& manifest,
                                          std::string_view master) {
  if (manifest.tracks().empty()) {
    return make_error(ErrorCode::invalid, "it is a raw file, which has no segments");
  }
  auto presentation = has_master_playlist(manifest)
                          ? hls::read_presentation(path_of(manifest, 0), master)
                          : one_rendition(manifest);
  if (!presentation) return presentation;
  for (hls::Track& track : presentation->tracks) {
    const auto stored = std::ranges::find_if(manifest.tracks(), [&](const auto& candidate) {
      return path_of(manifest, candidate.playlist()) == track.location;
    });
    if (stored != manifest.tracks().end()) copy_segments(manifest, *stored, track);
    if (track.segments.empty()) {
      return make_error(ErrorCode::failed, "the playlist {} has no stored segments",
                        quote(track.location));
    }
  }
  hls::measure_missing_bit_rates(*presentation);
  return presentation;
}

Task<Result<hls::Presentation>> load_presentation(cluster::Cluster& cluster,
                                                  std::shared_ptr<transfer::StoredVideo> video,
                                                  transfer::ReadOptions options) {
  const proto::Manifest& manifest = video->layout.manifest();
  std::string master;
  if (has_master_playlist(manifest)) {
    const auto range = video->layout.covering(0, 0, manifest.files(0).size());
    transfer::StripeSequence stripes(cluster, video, range, std::move(options));
    while (!stripes.done()) {
      const auto pieces = co_await stripes.next();
      if (!pieces) co_return pieces.error();
      for (const Bytes& piece : *pieces) master += piece.view();
    }
  }
  co_return presentation_of(manifest, master);
}

}  // namespace millrace::storage
