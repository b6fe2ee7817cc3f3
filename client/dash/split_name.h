// An HLS segment may hold picture and sound together, but DASH players want one track in each. So
// each track of such a segment gets a name of its own, and is cut out when it is asked for. Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace millrace::dash {

struct SplitName {
  std::size_t playlist = 0;  // The media playlist's number among the video's files.
  std::uint32_t track = 0;   // Its id in the MP4 header.
  std::size_t segment = 0;   // Among the playlist's media segments, from 0.
  bool header = false;       // It names that segment's initialization segment.
  bool operator==(const SplitName&) const = default;
};

// "dash-1-2-17.m4s", or "dash-1-2-0.mp4" for a header.
std::string format_split_name(const SplitName& name);

// The same with $Number$ for the segment.
std::string split_name_template(const SplitName& name);

std::optional<SplitName> parse_split_name(std::string_view path);

}  // namespace millrace::dash
