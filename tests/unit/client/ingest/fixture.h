// What the ingest tests share: a folder for inputs, and a check that refusals leave nothing behind.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <vector>

#include "millrace/client/ingest/package.h"
#include "millrace/common/base/process.h"
#include "millrace/tests/support/results.h"

namespace millrace::ingest {

using test::failure;
using test::must;
using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

// Sets an environment variable for as long as it lives.
class ScopedVariable {
 public:
  ScopedVariable(const char* name, const std::string& value) : name_(name) {
    if (const char* old = std::getenv(name)) old_ = old;
    ::setenv(name, value.c_str(), 1);
  }
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;
  ~ScopedVariable() { old_ ? ::setenv(name_, old_->c_str(), 1) : ::unsetenv(name_); }

 private:
  const char* name_;
  std::optional<std::string> old_;
};

inline std::string contents_of(const std::filesystem::path& path) {
  return must(read_file(path, gib));
}

// An MP4 with its picture's matrix turned by 90 degrees. No option sets it in both ffmpeg 5 and 7.
inline std::string turned_sideways(std::string bytes) {
  return bytes.replace(bytes.rfind("tkhd", bytes.rfind("vide")) + 44, 20,
                       std::string("\0\0\0\0\0\1\0\0\0\0\0\0\xff\xff\0\0\0\0\0\0", 20));
}

inline std::string entry_of(const Package& packaged) { return packaged.files.at(0).source; }

inline std::string source_of(const Package& packaged, std::string_view path) {
  const auto found = std::ranges::find(packaged.files, path, &PackagedFile::path);
  return packaged.files.at(found - packaged.files.begin()).source;
}

inline std::string stored_text(const Package& packaged, std::string_view path) {
  return contents_of(source_of(packaged, path));
}

inline std::string probed(const Package& packaged, const std::string& entries) {
  return must(run_program({{"ffprobe", "-v", "error", "-of", "compact", "-show_entries", entries,
                            entry_of(packaged)}}))
      .output;
}

inline std::vector<std::string> paths_of(const Package& packaged) {
  std::vector<std::string> paths;
  paths.reserve(packaged.files.size());
  for (const PackagedFile& file : packaged.files) paths.push_back(file.path);
  return paths;
}

inline std::vector<double> durations_of(const Track& track) {
  std::vector<double> durations;
  for (const Segment& segment : track.segments) {
    if (!segment.initialization) durations.push_back(segment.duration.count());
  }
  return durations;
}

inline double length_of(const Track& track) {
  double total = 0;
  for (const double duration : durations_of(track)) total += duration;
  return total;
}

class IngestTest : public ::testing::Test {
 protected:
  [[nodiscard]] std::filesystem::path at(const std::string& name) const {
    return inputs_.path() / name;
  }

  std::filesystem::path save(const std::string& name, std::string_view contents) const {
    must(make_folder(at(name).parent_path()));
    std::ofstream(at(name), std::ios::binary) << contents;
    return at(name);
  }

  [[nodiscard]] std::string refusal_of(const std::filesystem::path& input,
                                       const Options& options = {}) const {
    std::string message = failure(package(input, options));
    EXPECT_TRUE(nothing_left_behind());
    return message;
  }

  // While the result lives, "ffmpeg" is this shell script, in which it is the real one.
  [[nodiscard]] ScopedVariable with_ffmpeg_that_runs(const std::string& script) const {
    const auto fake = save("bin/ffmpeg", "#!/bin/sh\nPATH=${PATH#*:}\n" + script + "\n");
    std::filesystem::permissions(fake, std::filesystem::perms::owner_all);
    return {"PATH", at("bin").native() + ":" + std::getenv("PATH")};
  }

  [[nodiscard]] bool nothing_left_behind() const {
    return std::filesystem::is_empty(temporary_.path());
  }

 private:
  ScratchFolder inputs_ = must(ScratchFolder::make());
  ScratchFolder temporary_ = must(ScratchFolder::make());
  ScopedVariable tmpdir_{"TMPDIR", temporary_.path()};
};

}  // namespace millrace::ingest
