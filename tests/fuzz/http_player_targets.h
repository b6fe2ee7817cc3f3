// What must hold of the answers of the HTTP player's parsers to any input.
#pragma once

#include <string_view>

namespace millrace::fuzz {

void urls(std::string_view input);
void replies(std::string_view input);
void cmsd_headers(std::string_view input);

}  // namespace millrace::fuzz
