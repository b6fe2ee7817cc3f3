// A video as a player sees it: a ladder of renditions, and the tracks and segments of each. It is
// read from HLS playlists that the caller fetches, so it describes a stored video and one on any
// HLS server alike. Pure.
//
// A location is a URL if the entry playlist's is one, and otherwise a path in the video's folder.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "millrace/client/hls/playlist.h"
#include "millrace/client/hls/track_kind.h"

namespace millrace::hls {

// A file, or a part of one.
struct Resource {
  std::string location;
  std::optional<ByteRange> range{};  // By default, the whole file. A stored video always has it.
  std::size_t file = 0;              // Of a stored video: the file's number in its manifest.
  bool operator==(const Resource&) const = default;
};

struct Segment {
  Resource resource;
  Seconds start{0};
  Seconds duration{0};
  std::optional<std::size_t> initialization{};  // An index into Track::initializations.
  bool discontinuity = false;                   // Before it.
  bool encrypted = false;
};

// One media playlist.
struct Track {
  TrackKind kind = TrackKind::video;
  std::string location{};

  // Of sound and subtitles that a master playlist offers beside its variants.
  std::string name{};
  std::string language{};
  bool is_default = false;
  bool is_forced = false;

  std::vector<Resource> initializations{};  // None for MPEG-TS and WebVTT; rarely more than one.
  std::vector<Segment> segments{};          // In the order of play.
  bool ended = true;                        // A live playlist is not.

  [[nodiscard]] Seconds duration() const {
    return segments.empty() ? Seconds(0) : segments.back().start + segments.back().duration;
  }
};

// One rung of the ladder. What the master playlist does not say is 0 or empty.
struct Rendition {
  double peak_bit_rate = 0;  // In bit/s, its sound and subtitles included.
  double average_bit_rate = 0;
  int width = 0;
  int height = 0;
  std::string codecs{};

  // Indexes into Presentation::tracks.
  std::size_t track = 0;                    // Its picture, or its sound if it has no picture.
  std::vector<std::size_t> played{};        // What a player fetches by default; `track` first.
  std::vector<std::size_t> alternatives{};  // All the sound and subtitles that go with it.
};

struct Presentation {
  std::vector<Rendition> renditions;  // In rising peak bit rate. Never empty.
  std::vector<Track> tracks;          // Each playlist once.
};

// Reads the playlist where a player starts. The tracks of a master playlist have no segments until
// read_track gives them theirs. A media playlist makes one rendition, whose track is complete.
//
// Variants that differ only in their sound are one rendition, and a variant without a picture is
// none if another has one.
Result<Presentation> read_presentation(std::string_view location, std::string_view playlist);

// Takes the media playlist at track.location. After a redirect, set that to where it led.
Status read_track(Track& track, std::string_view playlist);

// Fills in the bit rates that the master playlist left out, where all segments have a range.
void measure_missing_bit_rates(Presentation& presentation);

}  // namespace millrace::hls
