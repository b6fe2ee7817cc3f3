// The formats that list links alone: OR-Library's p-median problems, and tables.
#include <algorithm>
#include <set>
#include <sstream>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"
#include "millrace/common/topology/csv_table.h"
#include "millrace/common/topology/raw_topology.h"

namespace millrace::topology {

Status read_or_library(std::string_view text, RawTopology& draft) {
  constexpr std::string_view cure =
      "if this is a plain list of links, begin it with 'from to weight'";
  std::optional<std::size_t> announced;
  draft.last_link_counts = true;  // As Beasley's note on the format says.
  for (std::size_t line = 0; const std::string_view written : split(text, '\n')) {
    ++line;
    if (trim(written).empty()) continue;
    std::istringstream words{std::string(trim(written))};
    std::size_t first = 0;
    std::size_t second = 0;
    std::string third;
    if (!(words >> first >> second >> third) || !words.eof()) {
      return draft.fault(line,
                         fmt::format("{} is not the three numbers of an OR-Library problem; {}",
                                     quote(trim(written)), cure));
    }
    if (announced) {
      draft.links.push_back({{{"source", std::to_string(first)},
                              {"target", std::to_string(second)},
                              {"weight", third}},
                             line});
    } else {
      announced = second;
      for (std::size_t id = 1; id <= std::min(first, most_nodes + 1); ++id) {
        draft.nodes.push_back({{{"id", std::to_string(id)}}, line});
      }
    }
    if (Status fits = draft.check_size(); !fits) return fits;
  }
  if (announced == draft.links.size()) return {};
  return make_error(ErrorCode::invalid, "{} announces {}, as an OR-Library problem, but has {}; {}",
                    draft.file, count_of(announced.value_or(0), "link"), draft.links.size(), cure);
}

Status read_link_table(std::string_view text, RawTopology& draft) {
  const std::vector<Column> columns{
      {{"from", "source", "src", "start", "origin", "node1", "nodea", "site1", "sitea"}, true},
      {{"to", "target", "dst", "dest", "destination", "end", "node2", "nodeb", "site2", "siteb"},
       true},
      {.headings = {std::begin(weight_names), std::end(weight_names)}, .numeric = true}};
  const auto sheet = CsvTable::parse(draft.file, text, columns, draft.notices);
  if (!sheet) return sheet.error();
  std::set<std::string> known;
  for (const CsvTable::Row& row : sheet->rows()) {
    for (const std::string& id : {row.cells[0], row.cells[1]}) {
      if (known.insert(id).second) draft.nodes.push_back({{{"id", id}}, row.line});
    }
    const auto weight = sheet->number(row, 2);
    if (!weight) return weight.error();
    draft.links.push_back({{{"source", row.cells[0]},
                            {"target", row.cells[1]},
                            {"weight", *weight ? fmt::format("{}", **weight) : ""}},
                           row.line});
    if (Status fits = draft.check_size(); !fits) return fits;
  }
  return {};
}

}  // namespace millrace::topology
