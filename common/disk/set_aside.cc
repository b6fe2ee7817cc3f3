#include "millrace/common/disk/set_aside.h"

#include "millrace/common/base/files.h"
#include "millrace/common/base/ids.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/wall_clock.h"
#include "millrace/common/disk/rocks.h"

namespace millrace::disk {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_reports = 3;
constexpr std::size_t longest_report = 400;

}  // namespace

Status set_aside(const fs::path& folder, std::string_view report,
                 const std::vector<fs::path>& files) {
  const std::string name = format_moment(wall_now()) + "-" + hex(fresh_seed()).substr(0, 6);
  const fs::path incident = folder / "set-aside" / name;
  log::error("{}; see {}", report, quote(incident.native()));
  rocksdb::Env& env = *rocksdb::Env::Default();
  Status status = make_folder(incident);
  if (status) status = write_file(incident / "REPORT", std::string(report) + "\n");
  if (status) status = sync_folder(env, incident.parent_path());
  for (const fs::path& file : files) {
    if (status && env.FileExists(file).ok()) {
      status = move_durably(env, file, incident / file.filename());
    }
  }
  return status;
}

Result<std::vector<std::string>> damage_reports(const fs::path& folder) {
  const auto incidents = files_in(folder / "set-aside");
  if (!incidents) return incidents.error();
  std::vector<std::string> lines;
  for (auto next = incidents->rbegin(); next != incidents->rend() && lines.size() < most_reports;
       ++next) {
    const auto report = read_file(*next / "REPORT", mib);
    lines.push_back(fmt::format("{}; check the disk, and then delete {}",
                                report ? trim(*report).substr(0, longest_report) : "it had damage",
                                quote(next->native())));
  }
  return lines;
}

}  // namespace millrace::disk
