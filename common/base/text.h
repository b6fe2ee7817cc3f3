// Text that people typed: reading it however it was saved, and showing it back safely.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"

namespace millrace {

// Without the white space, no-break spaces included, at either end.
std::string_view trim(std::string_view text);

std::string lower_case(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);
bool is_utf8(std::string_view text);

// With control characters and broken UTF-8 written as \xNN, so that it cannot drive a terminal.
std::string printable(std::string_view text);

// For a message: printable, cut to a readable length, and in single quotes.
std::string quote(std::string_view text);

// For a command that a message suggests: one word to a POSIX shell.
std::string shell_word(std::string_view text);

// "1 shard", "4 shards".
std::string count_of(std::size_t count, std::string_view noun);

// A hint for a misspelt word: "did you mean 'x'?", or the choices if none is near.
std::string suggest(std::string_view word, std::span<const std::string_view> choices);

// A text file's bytes as UTF-8, with no byte-order mark and with \n between lines. Takes UTF-8 and
// UTF-16. Bytes of any other encoding pass through unchanged.
Result<std::string> decode_text(std::string_view bytes);

}  // namespace millrace
