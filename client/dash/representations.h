// What a DASH manifest says of each track in a period, from the playlists and the MP4 headers.
// Pure.
#pragma once

#include "millrace/client/dash/manifest.h"
#include "millrace/client/dash/split_name.h"
#include "millrace/client/mp4/header.h"

namespace millrace::dash {

struct Representation {
  const Stretch* stretch = nullptr;
  mp4::Track track{};
  std::string_view type{};  // "video", "audio" or "text".
  std::string id{};
  std::string codec{};
  double bandwidth = 0;
  std::optional<SplitName> split{};  // Of its first segment, if it shares them with other tracks.
};

struct PeriodContents {
  Seconds media_start{0};  // What the segments' own clock reads when the period begins.
  std::vector<Representation> representations{};
};

// Sound that shares its segments with the picture is offered once, from the lowest rendition.
Result<PeriodContents> inspect(const Period& period, const Files& files);

}  // namespace millrace::dash
