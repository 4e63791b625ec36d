#include "import/sheet.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <span>

#include "import/csv.h"

namespace penstock::importer {
namespace {

using Places = std::map<Column, size_t>;
using Records = std::span<const Record>;

constexpr size_t kRowsToSample = 20;

size_t filled_cells(const Record& record) {
  return record.cells.size() - static_cast<size_t>(std::ranges::count_if(record.cells, &std::string::empty));
}

/// A column "Type" may hold "Holding register" as well as "uint16".
bool holds_tables(Records below, size_t place) {
  return std::ranges::any_of(below.first(std::min(below.size(), kRowsToSample)), [place](const Record& record) {
    return place < record.cells.size() && has_any(key_of(record.cells[place]), "holding input") &&
           table_named(record.cells[place]);
  });
}

/// Empty unless the first of `records` is a header.
Places places_in(Records records) {
  std::map<Column, size_t> ranks;
  Places places;
  const auto& cells = records.front().cells;
  for (size_t place = 0; place < cells.size(); ++place) {
    auto heading = recognise_heading(cells[place]);
    if (!heading) continue;
    if (heading->column == Column::type && holds_tables(records.subspan(1), place)) heading->column = Column::table;
    if (ranks.contains(heading->column) && ranks[heading->column] <= heading->rank) continue;
    ranks[heading->column] = heading->rank;
    places[heading->column] = place;
  }
  return places.contains(Column::address) && places.size() > 1 ? places : Places();
}

/// Not a row whose name happens to be "Address".
bool could_be_header(const Record& record) {
  return std::ranges::none_of(record.cells, [](const std::string& cell) {
    return !cell.empty() && is_digits(cell.substr(0, 1)) && !has_any(key_of(cell), "based");
  });
}

Cells cells_at(const Record& record, const Places& places) {
  Cells cells;
  for (const auto& [column, place] : places) {
    if (place < record.cells.size()) cells[column] = record.cells[place];
  }
  return cells;
}

class SheetReader {
 public:
  SheetReader(std::string_view text, char separator) : records_(split_records(text, separator)) {
    sheet.separator = separator;
    std::map<size_t, size_t> widths;
    for (const Record& record : records_) {
      const size_t rows = ++widths[record.cells.size()];
      if (rows > widths[usual_width_]) usual_width_ = record.cells.size();
    }
    for (Records rest = records_; !rest.empty(); rest = rest.subspan(1)) {
      if (!take_header(rest)) take_row(rest.front());
    }
  }

  Sheet sheet;
  size_t most_columns = 0;

 private:
  bool take_header(Records rest) {
    if (header_ != nullptr && !could_be_header(rest.front())) return false;
    Places places = places_in(rest);
    if (places.empty()) return false;
    places_ = std::move(places);
    header_ = &rest.front();
    headings_ = std::make_shared<const Cells>(cells_at(*header_, places_));
    most_columns = std::max(most_columns, places_.size());
    if (const auto table = table_in_title(headings_->at(Column::address))) titled_table_ = table;
    return true;
  }

  void take_row(const Record& record) {
    const std::string& first = *std::ranges::find_if_not(record.cells, &std::string::empty);
    const bool is_title = filled_cells(record) == 1;
    if (const auto table = table_in_title(first); table && (is_title || could_be_header(record))) titled_table_ = table;
    if (header_ == nullptr) return;
    SheetRow row{record.line, cells_at(record, places_), headings_, titled_table_, flaw_of(record)};
    if (is_title && row.flaw.empty() && !is_digits(first)) row.flaw = "it is a title or a remark";
    row.label = row[Column::name].empty() ? row[Column::description] : row[Column::name];
    if (row.label.empty()) row.label = first;
    sheet.rows.push_back(std::move(row));
    note_unused_columns(record);
  }

  [[nodiscard]] std::string flaw_of(const Record& record) const {
    if (record.has_open_quote) return "a quote in it does not close at the end of its cell";
    const size_t width = header_->cells.size();
    if (record.cells.size() <= width) return {};
    const bool spills = !std::ranges::all_of(std::span(record.cells).subspan(width), &std::string::empty);
    if (!spills && record.cells.size() <= usual_width_) return {};
    return fmt::format("it has {} cells, and the header {}; put quotes around a cell that holds the separator",
                       record.cells.size(), width);
  }

  void note_unused_columns(const Record& record) {
    for (size_t place = 0; place < std::min(record.cells.size(), header_->cells.size()); ++place) {
      const auto is_here = [place](const auto& column) { return column.second == place; };
      if (record.cells[place].empty() || std::ranges::any_of(places_, is_here)) continue;
      const std::string& heading = header_->cells[place];
      const std::string name = heading.empty() ? fmt::format("number {}", place + 1) : heading;
      if (unused_.insert(name).second) sheet.unused_columns.push_back(name);
    }
  }

  std::vector<Record> records_;
  size_t usual_width_ = 0;
  const Record* header_ = nullptr;
  Places places_;
  std::shared_ptr<const Cells> headings_;
  std::optional<Function> titled_table_;
  std::set<std::string> unused_;
};

}  // namespace

Taken<Sheet> read_sheet(std::string_view text) {
  Sheet best;
  size_t most_columns = 0;
  // The header tells the separator: counting would be misled by decimal commas.
  for (const char separator : {'\t', ';', ',', '|'}) {
    SheetReader reader(text, separator);
    if (reader.most_columns <= most_columns) continue;
    most_columns = reader.most_columns;
    best = std::move(reader.sheet);
  }
  if (most_columns == 0)
    return tl::unexpected<std::string>(
        "no header was found; the table needs a row of headings such as Address, Name, Type, Scale, Unit");
  if (best.rows.empty()) return tl::unexpected<std::string>("there are no rows under the header");
  return best;
}

}  // namespace penstock::importer
