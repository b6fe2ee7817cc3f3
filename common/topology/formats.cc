// Telling which format a file is in.
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/text_file.h"
#include "millrace/common/base/units.h"
#include "millrace/common/topology/raw_topology.h"

namespace millrace::topology {
namespace {

constexpr std::uint64_t largest_topology = 64 * mib;

bool looks_like_gml(std::string_view text) {
  for (std::size_t at = text.find("graph"); at != std::string_view::npos;
       at = text.find("graph", at + 1)) {
    if (trim(text.substr(at + 5, 100)).starts_with('[')) return true;
  }
  return false;
}

// It opens with three whole numbers: its nodes, its links and its medians.
bool looks_like_or_library(std::string_view text) {
  const std::string_view first = trim(text.substr(0, text.find('\n')));
  return first.find_first_not_of("0123456789 \t") == std::string_view::npos &&
         first.find_first_of(" \t") != first.find_last_of(" \t");
}

Status read_draft(std::string_view text, const std::filesystem::path& file, RawTopology& draft) {
  const std::string_view start = trim(text);
  const std::string extension =
      lower_case((file.extension() == ".gz" ? file.stem() : file).extension().string());
  if (start.starts_with('<')) return read_graphml(text, draft);
  if (start.starts_with('{') || extension == ".json") return read_node_link_json(text, draft);
  if (extension == ".gml" || looks_like_gml(start)) return read_gml(text, draft);
  if (const auto matrix = read_delay_matrix(text, draft)) return *matrix;
  const bool table = extension == ".csv" || extension == ".tsv";
  return !table && looks_like_or_library(start) ? read_or_library(text, draft)
                                                : read_link_table(text, draft);
}

}  // namespace

Result<Topology> parse_topology(const std::filesystem::path& file, std::string_view text,
                                std::string_view weight) {
  RawTopology draft{.file = file.string(), .weight = std::string(weight)};
  if (text.find('\0') != std::string::npos) {
    return make_error(ErrorCode::invalid, "{} is not text; unpack it, or save it as CSV",
                      draft.file);
  }
  if (const Status done = read_draft(text, file, draft); !done) return done.error();
  return topology_of(draft);
}

Result<Topology> read_topology(const std::filesystem::path& file, std::string_view weight) {
  const auto text = read_text(file, largest_topology);
  return text ? parse_topology(file, *text, weight) : text.error();
}

}  // namespace millrace::topology
