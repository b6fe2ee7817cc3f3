// Telling which of the four formats a file is in.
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

}  // namespace

Result<Topology> read_topology(const std::filesystem::path& file) {
  const auto text = read_text(file, largest_topology);
  if (!text) return text.error();
  RawTopology draft{.file = file.string()};
  if (text->find('\0') != std::string::npos) {
    return make_error(ErrorCode::invalid, "{} is not text; unpack it, or save it as CSV",
                      draft.file);
  }
  const std::string_view start = trim(*text);
  const std::string extension = lower_case(file.extension().string());
  const bool table = extension == ".csv" || extension == ".tsv";
  const auto read = start.starts_with('<')                         ? read_graphml
                    : extension == ".gml" || looks_like_gml(start) ? read_gml
                    : !table && looks_like_or_library(start)       ? read_or_library
                                                                   : read_link_table;
  if (const Status done = read(*text, draft); !done) return done.error();
  return topology_of(draft);
}

}  // namespace millrace::topology
