// What a media playlist holds. Pure.
#pragma once

#include <string_view>

#include "millrace/client/hls/playlist.h"

namespace millrace::hls {

// A video track may carry its sound with it.
enum class TrackKind { video, audio, subtitles };

// Of a variant. Without CODECS, the name of a segment is all there is to go by.
TrackKind guess_kind(std::string_view codecs, std::string_view segment);

TrackKind kind_of(AlternativeType type);

}  // namespace millrace::hls
