#include "import/import_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "config/yaml/source.h"
#include "import/address_offsets.h"
#include "import/numbering.h"
#include "import/powers_of_ten.h"
#include "import/profile_text.h"
#include "model/text.h"

namespace penstock::importer {
namespace {

constexpr size_t kMostPoints = 2000;
constexpr size_t kLinesToName = 5;

/// The loader's first objection, without its position. Empty if it has none.
std::string objection_to(const std::string& profile, const ModelList& known = {}) {
  const auto model = parse_profile(profile, "profile", known);
  if (model) return {};
  const std::string& error = model.error().front();
  return error.substr(error.find(": ") + 2);
}

Taken<std::string> text_of_file(std::string_view bytes, yaml::Report& report) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0") || bytes.starts_with("%PDF"))
    return tl::unexpected<std::string>("this is a workbook or a document; save the table as CSV");
  if (bytes.size() > yaml::kLargestFile) return tl::unexpected<std::string>("the table is larger than 1 MiB");
  std::string text = yaml::to_utf8(bytes, &report);
  if (text.find('\0') != text.npos)
    return tl::unexpected<std::string>("this is not text, or it is damaged; save the table as CSV in UTF-8");
  return text;
}

/// The first of a name keeps it, and no later one takes the name of another row.
void tell_names_apart(std::vector<Point>& points) {
  std::set<std::string> taken;
  for (const Point& point : points) taken.insert(point.name);
  std::map<std::string, int> uses;
  for (Point& point : points) {
    const std::string stem = point.name;
    int& number = uses[stem];
    if (++number == 1) continue;
    while (!taken.insert(point.name = fmt::format("{}_{}", stem, number)).second) ++number;
    point.coding.notes.emplace_back("a name that was used before has a number added");
  }
}

class Importer {
 public:
  Importer(const Sheet& sheet, const Choices& choices, Numbering numbering) : sheet_(sheet), choices_(choices) {
    const DecimalMark mark = decimal_mark_of(sheet);
    for (const SheetRow& row : sheet.rows) {
      auto point = read_point(row, choices, numbering, mark);
      point ? points.push_back(*std::move(point)) : leave_out(row, point.error());
    }
    for (const Point& point : points) {
      if (point.coding.unclear_order) unclear_orders_.insert(*point.coding.unclear_order);
    }
    std::vector<Point> kept;
    for (Point& point : points) {
      const std::string reason = kept.size() < kMostPoints ? settle(point) : "a profile holds 2,000 points at most";
      reason.empty() ? kept.push_back(std::move(point)) : leave_out(*point.row, reason);
    }
    points = std::move(kept);
    tell_names_apart(points);
    note_overlaps();
  }

  [[nodiscard]] std::vector<std::string> remarks() const {
    std::vector<std::string> lines;
    lines.reserve(left_out_.size());
    for (const auto& [line, remark] : left_out_) lines.push_back(remark);
    std::map<std::string, std::vector<int>> notes;
    for (const Point& point : points) {
      for (const auto* list : {&point.coding.notes, &point.scaling.notes}) {
        for (const std::string& note : *list) notes[note].push_back(point.row->line);
      }
    }
    for (const auto& [note, at] : notes) {
      const auto named = std::span(at).first(std::min(at.size(), kLinesToName));
      lines.push_back(fmt::format("check line{} {}{}: {}", at.size() > 1 ? "s" : "", fmt::join(named, ", "),
                                  at.size() > named.size() ? fmt::format(" and {} more", at.size() - named.size()) : "",
                                  note));
    }
    std::vector<std::string> unused;
    std::ranges::transform(sheet_.unused_columns, std::back_inserter(unused), quote);
    if (!unused.empty())
      lines.push_back(fmt::format("check the columns that were not read: {}", fmt::join(unused, ", ")));
    if (choices_.writable != Permission::none && std::ranges::count(points, choices_.writable, &Point::write) == 0)
      lines.emplace_back("nothing is writable, as no holding register or coil has R/W in a column Access");
    return lines;
  }

  std::vector<Point> points;

 private:
  void leave_out(const SheetRow& row, const std::string& reason) {
    left_out_[row.line] = fmt::format("left out line {}, {}: {}", row.line, quote(row.label), reason);
  }

  /// What takes more than its own row to decide. Gives the reason to leave it out, if there is one.
  std::string settle(Point& point) {
    if (const std::string_view device = (*point.row)[Column::device]; !device.empty()) {
      if (device_.empty()) device_ = device;
      if (device != device_)
        return fmt::format("it is of device {}, and this profile of device {}", quote(device), quote(device_));
    }
    if (const auto& words = point.coding.unclear_order) {
      // One option cannot stand for both "float" and "float swapped".
      if (!words->empty() && unclear_orders_.size() > 1)
        return fmt::format("tools differ on the byte order {}; write ABCD, CDAB, BADC or DCBA in its place",
                           quote(*words));
      if (choices_.byte_order.empty())
        return fmt::format("its byte order is not {}; add --byte-order ABCD, CDAB, BADC or DCBA",
                           words->empty() ? "given" : "clear from " + quote(*words));
      point.coding.byte_order = choices_.byte_order;
    }
    return objection_to(profile_text("trial", std::span(&point, 1), {}));
  }

  /// Mostly a sign of a wrong type or address.
  void note_overlaps() {
    std::map<std::pair<Function, int>, const Point*> owners;
    for (Point& point : points) {
      if (point.coding.bit) continue;
      const Point* earlier = &point;
      for (int offset = 0; offset < point.coding.registers; ++offset) {
        const Point* owner = owners.try_emplace({point.at.table, point.at.address + offset}, &point).first->second;
        if (owner != &point) earlier = owner;
      }
      if (earlier != &point)
        point.coding.notes.push_back(fmt::format("it shares a register with line {}", earlier->row->line));
    }
  }

  const Sheet& sheet_;
  const Choices& choices_;
  std::map<int, std::string> left_out_;
  std::set<std::string> unclear_orders_;
  std::string device_;
};

tl::unexpected<LoadErrors> stop(std::string why) { return tl::unexpected(LoadErrors{std::move(why)}); }

}  // namespace

tl::expected<Imported, LoadErrors> import_table(std::string_view bytes, const Choices& choices,
                                                const ModelList& known) {
  const Point any{.name = "any"};
  if (const std::string why = objection_to(profile_text(choices.model, std::span(&any, 1), {}), known); !why.empty())
    return stop("--model: " + why);
  yaml::Report encoding("table");
  auto sheet = text_of_file(bytes, encoding).and_then(read_sheet);
  if (!sheet) return stop(sheet.error());
  set_aside_address_offsets(*sheet);
  const auto numbering = settle_numbering(*sheet, choices);
  if (!numbering) return tl::unexpected(numbering.error());
  doubt_powers_of_ten(*sheet);

  const Importer importer(*sheet, choices, *numbering);
  std::vector<std::string> remarks = importer.remarks();
  if (importer.points.empty()) {
    remarks.insert(remarks.begin(), "no row could be taken");
    return tl::unexpected(remarks);
  }
  if (!choices.numbering)
    remarks.push_back(
        fmt::format("the numbering is {}, as the addresses or their heading show", to_string(*numbering)));
  if (!encoding.warnings().empty())
    remarks.emplace_back("check the names: the file is not UTF-8, and was read as Windows-1252");
  std::string profile = profile_text(choices.model, importer.points, remarks);
  if (const std::string why = objection_to(profile, known); !why.empty())
    return stop("the profile would not load: " + why);
  return Imported{std::move(profile), importer.points.size(), sheet->rows.size() - importer.points.size(),
                  std::move(remarks)};
}

}  // namespace penstock::importer
