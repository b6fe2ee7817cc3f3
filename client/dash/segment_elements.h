// The elements of a DASH manifest that say where a representation's segments are, and when. Pure.
#pragma once

#include <fmt/format.h>
#include <pugixml.hpp>

#include "millrace/client/dash/representations.h"

namespace millrace::dash {

// Of a file of the video, relative to the manifest.
std::string url_for(std::string_view location, std::string_view query);

// Adds a SegmentTemplate if the segments are numbered files, which more players take, and otherwise
// a SegmentList. Either has a SegmentTimeline.
void add_segments(pugi::xml_node parent, const Representation& representation, Seconds media_start,
                  std::string_view query);

inline void set(pugi::xml_node node, const char* name, const auto& value) {
  node.append_attribute(name) = fmt::to_string(value).c_str();
}

}  // namespace millrace::dash
