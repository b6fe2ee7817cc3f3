// Media files name languages in three letters (ISO 639-2), and playlists by RFC 5646. Pure.
#pragma once

#include <string>
#include <string_view>

namespace millrace::ingest {

// "fr" for "fra" or "fre". Other well-formed tags pass unchanged; anything else gives "".
std::string language_tag(std::string_view code);

}  // namespace millrace::ingest
