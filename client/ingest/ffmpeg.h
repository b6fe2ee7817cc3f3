// Running ffmpeg and ffprobe on a user's file, so that they read that file and nothing else.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/process.h"
#include "millrace/common/base/result.h"

namespace millrace::ingest {

using Words = std::vector<std::string>;

inline void append(Words& words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
}

// As run_program, but says how to install a program that is missing.
Result<Finished> run_tool(const Command& command, std::stop_token stop,
                          const std::function<void(std::string_view)>& on_output = {});

// The options that open `path`, whatever its name, by any format that is contained in one file.
// With `end`, ffmpeg sees only the bytes before that offset.
Result<Words> confined_input(const std::filesystem::path& path, std::stop_token stop,
                             std::optional<std::uint64_t> end = {});

// ffmpeg with these input options, logging only errors. The caller appends the outputs.
Command ffmpeg_command(const Words& input, const std::filesystem::path& folder = {});

// Whether the tool's log shows that confined_input refused a file for naming other files or hosts.
bool refers_elsewhere(std::string_view log);

// The log's last line, fit to show.
std::string last_complaint(const Finished& finished);

}  // namespace millrace::ingest
