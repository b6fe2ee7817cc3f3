#include "millrace/client/ingest/programs.h"

#include <fmt/format.h>

#include <algorithm>

#include "millrace/client/ingest/bounds.h"
#include "millrace/client/ingest/transport_stream.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::ingest {
namespace {

namespace fs = std::filesystem;

Status for_each_packet(const fs::path& path, const std::stop_token& stop,
                       const std::function<Status(std::string_view)>& take) {
  const auto file = File::open(path);
  if (!file) return file.error();
  std::error_code unknown;
  const std::uint64_t size = fs::file_size(path, unknown);
  PacketFinder finder;
  Status status;
  std::string block;
  for (std::uint64_t offset = 0; offset < size && status; offset += block.size()) {
    if (stop.stop_requested()) return interrupted();
    block.resize(std::min(mib, size - offset));
    if (auto read = file->read_at(offset, block); !read) return read;
    finder.take(block, [&](std::string_view packet) {
      if (status) status = take(packet);
    });
  }
  return status;
}

// What the maps of one program have said over the whole file.
struct ProgramHistory {
  int number = 0;
  std::set<int> pids{};
  std::map<int, int> media{};
  bool changes = false;

  void add(const ProgramMap& map) {
    pids.insert(map.pids.begin(), map.pids.end());
    if (map.media.empty()) return;
    changes |= !media.empty() && media != map.media;
    media = map.media;
  }

  // Picture counts for more than sound. Zero for a program that is listed but was not recorded.
  [[nodiscard]] int worth(const Probe& contents) const {
    int worth = 0;
    for (const Stream& stream : contents.streams) {
      if (pids.contains(stream.id) && stream.usable()) worth |= stream.type == "video" ? 2 : 1;
    }
    return worth;
  }

  [[nodiscard]] std::string label(const Probe& contents) const {
    const auto name = contents.program_names.find(number);
    if (name == contents.program_names.end() || name->second.empty()) return std::to_string(number);
    return fmt::format("{} ({})", number, quote(name->second));
  }
};

std::string labels_of(const std::vector<ProgramHistory>& programs, const Probe& contents) {
  std::vector<std::string> labels;
  labels.reserve(programs.size());
  for (const ProgramHistory& program : programs) labels.push_back(program.label(contents));
  return labels.empty() ? "none" : fmt::to_string(fmt::join(labels, ", "));
}

// Writes each packet into the part in which its frame began, so that no frame is torn at a cut.
class PartWriter {
 public:
  explicit PartWriter(fs::path folder) : folder_(std::move(folder)) {}

  Status take_map(const ProgramMap& map) {
    if (map.media.empty() || map.media == media_) return {};
    if (paths_.size() > max_program_changes) {
      return make_error(ErrorCode::failed,
                        "the program changes its streams more than the limit of {} times; split "
                        "the recording",
                        max_program_changes);
    }
    media_ = map.media;
    paths_.push_back(folder_ / fmt::format("part-{}.ts", paths_.size()));
    auto file = File::create(paths_.back());
    if (!file) return file.error();
    current_ = std::make_shared<Part>(Part{std::move(*file), map.packets});
    return {};
  }

  void end_part() { media_.clear(); }

  Status take_packet(std::string_view packet) {
    const int pid = pid_of(packet);
    if (starts_a_unit(packet)) {
      if (auto released = release(pid); !released) return released;
      if (media_.contains(pid)) owners_[pid] = current_;
    }
    const auto owner = owners_.find(pid);
    if (owner == owners_.end()) return {};
    owner->second->pending += packet;
    return owner->second->pending.size() >= 256 * kib ? owner->second->flush() : Status();
  }

  Result<std::vector<fs::path>> finish() && {
    for (const auto& [pid, part] : owners_) {
      if (auto flushed = part->flush(); !flushed) return flushed.error();
    }
    return std::move(paths_);
  }

 private:
  struct Part {
    File file;
    std::string pending;

    Status flush() { return file.append(std::exchange(pending, {})); }
  };

  Status release(int pid) {
    const auto owner = owners_.find(pid);
    if (owner == owners_.end() || (owner->second == current_ && media_.contains(pid))) return {};
    return owners_.extract(owner).mapped()->flush();
  }

  fs::path folder_;
  std::vector<fs::path> paths_;
  std::map<int, int> media_;
  std::shared_ptr<Part> current_;
  std::map<int, std::shared_ptr<Part>> owners_;  // By PID.
};

}  // namespace

Result<ChosenProgram> choose_program(const fs::path& path, const std::string& name, Probe& contents,
                                     const Options& options) {
  TableReader tables;
  std::map<int, ProgramHistory> by_number;
  ProgramHistory in_sequence;
  const Status read = for_each_packet(path, options.stop, [&](std::string_view packet) {
    for (const ProgramMap& map : tables.take(packet)) {
      by_number.try_emplace(map.number, ProgramHistory{map.number}).first->second.add(map);
      in_sequence.add(map);
    }
    return Status();
  });
  if (!read) return read.error();
  const bool one_at_a_time = tables.most_programs() <= 1;
  std::vector<ProgramHistory> programs;
  for (const auto& [number, program] : by_number) {
    // ffprobe does not see the streams of a program that starts late.
    if (one_at_a_time || program.worth(contents) > 0) programs.push_back(program);
  }

  const auto chosen =
      options.program ? std::ranges::find(programs, *options.program, &ProgramHistory::number)
                      : std::ranges::max_element(programs, {}, [&](const ProgramHistory& program) {
                          return program.worth(contents);
                        });
  if (options.program && chosen == programs.end()) {
    return make_error(ErrorCode::failed, "{} has no program {}; give --program one that it has: {}",
                      name, *options.program, labels_of(programs, contents));
  }
  if (one_at_a_time && !options.program) {
    ChosenProgram all{.changes = in_sequence.changes};
    if (programs.size() <= 1) return all;
    all.notice =
        fmt::format("programs {} follow each other, and are all stored; choose one with --program",
                    labels_of(programs, contents));
    return all;
  }
  if (chosen == programs.end()) return ChosenProgram{};

  const ProgramHistory kept = *chosen;
  programs.erase(chosen);
  ChosenProgram choice{kept.number, kept.changes};
  if (programs.empty()) return choice;
  choice.changes |= one_at_a_time;  // The others may use the same PIDs, so it must be cut out.
  std::erase_if(contents.streams,
                [&](const Stream& stream) { return !kept.pids.contains(stream.id); });
  choice.notice = fmt::format("program {} is stored; left out: {}; choose another with --program",
                              kept.label(contents), labels_of(programs, contents));
  return choice;
}

Result<std::vector<fs::path>> split_program(const fs::path& path, const ChosenProgram& program,
                                            const fs::path& folder, const std::stop_token& stop) {
  TableReader tables;
  PartWriter parts(folder);
  const Status read = for_each_packet(path, stop, [&](std::string_view packet) {
    for (const ProgramMap& map : tables.take(packet)) {
      if (program.number && map.number != *program.number) {
        if (tables.most_programs() <= 1) parts.end_part();
        continue;
      }
      if (auto taken = parts.take_map(map); !taken) return taken;
    }
    return parts.take_packet(packet);
  });
  if (!read) return read.error();
  return std::move(parts).finish();
}

}  // namespace millrace::ingest
