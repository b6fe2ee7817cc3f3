// The formats that list links alone: OR-Library's p-median problems, and tables.
#include <algorithm>
#include <set>
#include <sstream>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/common/topology/link_weights.h"

namespace millrace::topology {
namespace {

// Whether the file uses case to tell nodes apart: it links "a" to "A", or names them by letters.
bool case_matters(const RawTopology& draft) {
  return std::ranges::any_of(draft.links, [](const RawTopology::Entry& link) {
    const std::string from = normalized(link.value({"source"}));
    const std::string to = normalized(link.value({"target"}));
    return (from != to && caseless(from) == caseless(to)) || (from.size() == 1 && to.size() == 1);
  });
}

// Spellings of one name become one node, under the first of them.
void add_nodes_of_links(RawTopology& draft) {
  const auto key_of = case_matters(draft) ? normalized : caseless;
  std::map<std::string, std::string> first_spelling;
  std::set<std::string> respelled;
  for (RawTopology::Entry& link : draft.links) {
    for (const char* end : {"source", "target"}) {
      std::string& id = link.attributes[end];
      const auto [first, fresh] = first_spelling.try_emplace(key_of(id), id);
      if (fresh) draft.nodes.push_back({{{"id", id}}, link.line});
      if (first->second != id) respelled.insert(id = first->second);
    }
  }
  if (respelled.empty()) return;
  draft.notices.push_back(fmt::format(
      "Merged names that differ only in case or Unicode normalization, for {} such as {}.",
      count_of(respelled.size(), "node"), quote(*respelled.begin())));
}

}  // namespace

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
      draft.weight.empty() ? weight_column()
                           : Column{.headings = {draft.weight}, .numeric = true, .exact = true}};
  const auto sheet = CsvTable::parse(draft.file, text, columns, draft.notices);
  if (!sheet) return sheet.error();
  draft.ignored_numbers = sheet->ignored_numbers();
  const std::string weight_name =
      sheet->heading(2).empty() ? "weight" : lower_case(sheet->heading(2));
  // A heading such as "Delay (ms)" is as clear as --weight, so its cells must be weights.
  const bool usual = std::ranges::any_of(
      usual_weight_names, [&](std::string_view name) { return weight_name.starts_with(name); });
  for (const CsvTable::Row& row : sheet->rows()) {
    const auto weight = row.cells[2].empty() ? Result(std::string()) : sheet->plain(row, 2);
    if (!weight) return weight.error();
    if (usual && !weight->empty()) draft.weight = weight_name;
    draft.links.push_back(
        {{{"source", row.cells[0]}, {"target", row.cells[1]}, {weight_name, *weight}}, row.line});
    if (Status fits = draft.check_size(); !fits) return fits;
  }
  add_nodes_of_links(draft);
  return {};
}

}  // namespace millrace::topology
