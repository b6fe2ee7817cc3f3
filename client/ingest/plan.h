// Which streams of a media file are kept, and which of those can be copied as they are. Pure.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "millrace/client/ingest/ladder.h"
#include "millrace/client/ingest/probe.h"

namespace millrace::ingest {

struct KeptStream {
  Stream source;
  std::string why_convert;  // Empty if it is copied.

  [[nodiscard]] bool copied() const { return why_convert.empty(); }
};

struct Plan {
  std::optional<KeptStream> video;
  std::vector<KeptStream> audio;  // The default first.
  std::vector<Stream> subtitles;  // Text, to be converted to WebVTT.
  std::vector<Stream> left_out;
  bool drop_last_frames = false;  // Of each copied stream, because the file ends inside one.
  std::vector<Rung> ladder;       // Empty if the video is kept once, at its own size.

  // The video, once for each rung, then the sounds: the order of the tracks that ffmpeg writes.
  [[nodiscard]] std::vector<const KeptStream*> tracks() const;

  // A single sound shares the picture's segments. Otherwise each track gets a playlist.
  [[nodiscard]] bool separate_tracks() const { return audio.size() > 1 || !ladder.empty(); }
};

// How a result differs from what its plan should give.
struct Mismatch {
  std::string what;
  std::optional<int> stream{};  // The source's index, if one stream is to blame.
  std::string why_convert = "a copy did not match the source";
};

Plan make_plan(const Probe& source);

// Has the video encoded at these rates (see choose_ladder). Returns notices.
std::vector<std::string> add_ladder(Plan& plan, std::span<const double> rates);

// Changes the plan to one that may avoid the mismatch: it converts what was copied, or else leaves
// out sound other than the default. False if nothing is left to try.
bool fall_back(Plan& plan, const Mismatch& mismatch);

std::vector<std::string> describe(const Plan& plan);

}  // namespace millrace::ingest
