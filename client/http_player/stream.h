// One player's way through a video on an HLS server: which playlists and segments it has to fetch
// to play a stretch of a rendition.
#pragma once

#include "millrace/client/http_player/fetcher.h"

namespace millrace::http_player {

// The segments that play between these two places. The tracks of one video round their durations
// differently, so an overlap of a few frames does not count.
std::span<const hls::Segment> segments_between(const hls::Track& track, Seconds from,
                                               Seconds until);

class Stream {
 public:
  // Says what the player knows at the moment of a request.
  using Reporter = std::function<PlayerReport()>;

  Stream(Network& network, Reporter report)
      : network_(network), fetcher_(network), report_(std::move(report)) {}

  // Call this first. It fetches the entry playlist, and that of the lowest rendition.
  Task<Status> open(std::string location);

  [[nodiscard]] const hls::Presentation& presentation() const { return *presentation_; }

  // The lowest rendition's picture, whose segments stand for those of all.
  [[nodiscard]] const hls::Track& timeline() const {
    return *tracks_[presentation_->renditions.front().track].playlist;
  }

  // Fetches what each track of the rendition lacks for that stretch, one request after the other.
  // Returns the bytes of media. The stretches must come in the order of play.
  Task<Result<std::uint64_t>> fetch(std::size_t rendition, Seconds from, Seconds until);

  [[nodiscard]] std::optional<double> ceiling() const { return fetcher_.ceiling(); }

 private:
  struct TrackState {
    std::shared_ptr<const hls::Track> playlist{};
    const hls::Segment* last = nullptr;  // That was fetched.
  };

  Task<Result<Fetched>> get(const hls::Resource& resource, std::string_view object_type,
                            double bit_rate = 0, std::optional<Seconds> duration = {});
  Task<Status> load_playlists(std::size_t rendition);
  Task<Result<std::uint64_t>> fetch_segment(TrackState& track, const hls::Segment& segment,
                                            std::string_view object_type, double bit_rate);

  Network& network_;
  Fetcher fetcher_;
  Reporter report_;
  std::shared_ptr<const hls::Presentation> presentation_;
  std::vector<TrackState> tracks_;
};

}  // namespace millrace::http_player
