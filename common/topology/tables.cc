#include "millrace/common/topology/tables.h"

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text_file.h"
#include "millrace/common/base/units.h"
#include "millrace/common/topology/csv_table.h"

namespace millrace::topology {
namespace {

constexpr std::uint64_t largest_table = 64 * mib;

Column place_column(std::string_view usual) {
  return {{usual, "place", "site", "node", "location", "city"}, true};
}

Column demand_column(bool required) {
  return {{"demand", "weight", "requests", "viewers", "share", "popularity"}, required, true};
}

Column figures(std::vector<std::string_view> headings) {
  return {.headings = std::move(headings), .numeric = true};
}

template <class Row>
Result<std::vector<Row>> read_rows(const std::filesystem::path& file,
                                   const std::vector<Column>& columns,
                                   std::vector<std::string>& notices,
                                   Result<Row> (*take)(const CsvTable&, const CsvTable::Row&)) {
  const auto text = read_text(file, largest_table);
  if (!text) return text.error();
  const auto sheet = CsvTable::parse(file.string(), *text, columns, notices);
  if (!sheet) return sheet.error();
  std::vector<Row> rows;
  for (const CsvTable::Row& written : sheet->rows()) {
    auto row = take(*sheet, written);
    if (!row) return row.error();
    rows.push_back(std::move(*row));
  }
  if (!rows.empty()) return rows;
  return make_error(ErrorCode::invalid, "{} has no rows; give one for each {}", file.string(),
                    columns.front().headings.front());
}

Result<DemandRow> demand_row(const CsvTable& sheet, const CsvTable::Row& row) {
  const auto demand = sheet.number(row, 1);
  if (!demand) return demand.error();
  return DemandRow{sheet.place_of(row), row.cells[0], row.cells[2], **demand};
}

Result<ObjectRow> object_row(const CsvTable& sheet, const CsvTable::Row& row) {
  const auto size = sheet.size(row, 1);
  const auto demand = sheet.number(row, 2);
  if (!size) return size.error();
  if (!demand) return demand.error();
  return ObjectRow{sheet.place_of(row), row.cells[0], *size, *demand};
}

Result<SiteRow> site_row(const CsvTable& sheet, const CsvTable::Row& row) {
  const auto cost = sheet.number(row, 1);
  const auto room = sheet.size(row, 2);
  const auto fixed_cost = sheet.number(row, 3);
  if (!cost) return cost.error();
  if (!room) return room.error();
  if (!fixed_cost) return fixed_cost.error();
  return SiteRow{sheet.place_of(row), row.cells[0], *cost, *room, *fixed_cost};
}

}  // namespace

Result<std::vector<DemandRow>> read_demand(const std::filesystem::path& file,
                                           std::vector<std::string>& notices) {
  return read_rows(file, {place_column("place"), demand_column(true), {{"object", "video"}}},
                   notices, demand_row);
}

Result<std::vector<ObjectRow>> read_objects(const std::filesystem::path& file,
                                            std::vector<std::string>& notices) {
  return read_rows(file,
                   {{{"object", "video", "name"}, true}, figures({"size"}), demand_column(false)},
                   notices, object_row);
}

Result<std::vector<SiteRow>> read_sites(const std::filesystem::path& file,
                                        std::vector<std::string>& notices) {
  return read_rows(file,
                   {place_column("site"), figures({"cost", "price"}), figures({"room", "capacity"}),
                    figures({"fixedcost"})},
                   notices, site_row);
}

}  // namespace millrace::topology
