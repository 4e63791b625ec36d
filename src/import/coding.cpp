#include "import/coding.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "model/text.h"

namespace penstock::importer {
namespace {

struct TypeWords {
  std::string_view type;
  /// Zero where only the row's length can tell.
  int registers;
  std::string_view spellings;
};

constexpr auto kTypeWords = std::to_array<TypeWords>({
    {"uint16", 1, "uint16 u16 word ushort unsignedshort unsigned16 uword 16uint 16unsigned"},
    {"int16", 1, "int16 i16 s16 sint16 short signedshort signed16 16int 16signed"},
    {"uint32", 2, "uint32 u32 dword udint ulong unsignedlong unsigned32 32uint 32unsigned"},
    {"int32", 2, "int32 i32 s32 sint32 dint long signedlong signed32 32int 32signed"},
    {"uint48", 3, "uint48 u48"},
    {"int48", 3, "int48 i48 s48"},
    {"uint64", 4, "uint64 u64 qword ulint unsigned64 64uint 64unsigned"},
    {"int64", 4, "int64 i64 s64 sint64 llong lint signed64 64int 64signed"},
    {"float32", 2, "float32 float f32 fp32 real real32 real4 single ieee754 ieee754float floatieee754 32float"},
    {"float64", 4, "float64 double f64 lreal real64 64float"},
    {"bcd16", 1, "bcd16 bcd"},
    {"bcd32", 2, "bcd32 lbcd"},
    {"bool", 1, "bool boolean bit coil"},
    {"string", 0, "string str ascii text"},
    {"uint", 0, "uint unsigned"},
    {"int", 0, "int signed"},
});

using Rewording = std::pair<std::string_view, std::string_view>;
/// A fixed list, since the nearest word is not safe: int16 and uint16 differ by one letter.
constexpr auto kMisspellings = std::to_array<Rewording>({{"unit", "uint"},
                                                         {"unint", "uint"},
                                                         {"uitn", "uint"},
                                                         {"flaot", "float"},
                                                         {"foat", "float"},
                                                         {"flot", "float"},
                                                         {"folat", "float"},
                                                         {"singed", "signed"},
                                                         {"interger", "integer"},
                                                         {"intger", "integer"},
                                                         {"boolen", "boolean"},
                                                         {"doubel", "double"},
                                                         {"stirng", "string"}});
constexpr auto kLongForms = std::to_array<Rewording>({{"integer", "int"},
                                                      {"unsignedint", "uint"},
                                                      {"signedint", "int"},
                                                      {"floatingpoint", "float"},
                                                      {"16bit", "16"},
                                                      {"32bit", "32"},
                                                      {"64bit", "64"}});
constexpr auto kOrderEndings = std::to_array<std::string_view>(
    {"", "abcd", "cdab", "badc", "dcba", "bigendian", "littleendian", "swapped", "inverse", "be", "le", "sw", "sb"});

struct NamedType {
  const TypeWords* words;
  std::string order;
};

std::string reworded(std::string key, std::span<const Rewording> rewordings) {
  for (const auto& [from, to] : rewordings) key = replaced(key, from, to);
  return key;
}

std::optional<NamedType> type_spelt(std::string_view text) {
  std::string key = reworded(std::string(text), kLongForms);
  if (key.ends_with("16t") || key.ends_with("32t") || key.ends_with("64t")) key.pop_back();
  for (const std::string_view ending : kOrderEndings) {
    if (!key.ends_with(ending)) continue;
    for (const TypeWords& words : kTypeWords) {
      if (is_among(key.substr(0, key.size() - ending.size()), words.spellings))
        return NamedType{&words, std::string(ending)};
    }
  }
  return std::nullopt;
}

/// Empty for words such as "little endian" and "swapped", by which tools mean different things.
std::string order_meant(std::string_view words, const SheetRow& row, int registers) {
  for (const auto* order : {"ABCD", "CDAB", "BADC", "DCBA"}) {
    if (words == lower_case(order)) return order;
  }
  if (is_among(words, "be big bigendian")) return "ABCD";
  if (!row.is_from_iobroker()) return {};
  if (words == "le") return registers == 1 ? "BADC" : "DCBA";
  return words == "sw" && registers == 2 ? "CDAB" : "";
}

std::optional<int> small_whole(std::string_view text) {
  if (text.ends_with(".0") || text.ends_with(",0")) text.remove_suffix(2);
  return is_digits(text) && text.size() <= 3 ? all_of_as<int>(text) : std::nullopt;
}

class CodingReader {
 public:
  CodingReader(const SheetRow& row, const WrittenAddress& address) : row_(row), address_(address) {}

  Taken<Coding> read(const Location& at) {
    const bool has_type = !says_nothing(row_[Column::type]);
    if (has_type && !read_type()) return refusal();
    if (at.holds_bits()) {
      if ((has_type && coding_.type != "bool") || !address_.suffix.empty() || address_.registers.value_or(1) != 1)
        return tl::unexpected<std::string>("a coil or a discrete input is one bit, and this row is more");
      return Coding{};
    }
    if (!read_suffix(has_type)) return refusal();
    if (coding_.bit) return coding_;
    if (!has_type && !assume_type()) return refusal();
    if (!read_length() || !read_order()) return refusal();
    return coding_;
  }

 private:
  [[nodiscard]] tl::unexpected<std::string> refusal() const { return tl::unexpected(problem_); }
  bool refuse(std::string why) {
    problem_ = std::move(why);
    return false;
  }

  bool read_type() {
    const std::string_view cell = row_[Column::type];
    auto named = type_spelt(key_of(cell));
    if (!named) {
      named = type_spelt(reworded(key_of(cell), kMisspellings));
      if (!named) return refuse(quote(cell) + " is no type that is known; write one like uint16, int32 or float32");
      coding_.notes.push_back(fmt::format("the type {} is taken for {}", quote(cell), named->words->type));
    }
    coding_.type = named->words->type;
    coding_.registers = named->words->registers;
    order_words_ = named->order;
    return true;
  }

  bool assume_type() {
    if (!row_.heading(Column::type).empty()) return refuse("it has no type");
    coding_.type = "uint16";
    coding_.notes.emplace_back("with no column Type, a value is taken for uint16; check those that can be negative");
    return true;
  }

  bool read_suffix(bool has_type) {
    std::string_view suffix = address_.suffix;
    if (coding_.type == "string" && (suffix.ends_with('h') || suffix.ends_with('l'))) {
      order_words_ = suffix.ends_with('h') ? "abcd" : "badc";
      string_bytes_ = small_whole(suffix.substr(0, suffix.size() - 1));
      return string_bytes_ || refuse("the length in its address is not a number");
    }
    // A spreadsheet's 40001.0.
    if (has_type && coding_.type != "bool" && is_among(suffix, "0 00")) suffix = {};
    const bool has_bit_cell = !says_nothing(row_[Column::bit]);
    if (suffix.empty() && !has_bit_cell) return true;
    coding_.bit = small_whole(suffix.empty() ? row_[Column::bit] : suffix);
    if (!coding_.bit || *coding_.bit > 15 || (has_bit_cell && small_whole(row_[Column::bit]) != coding_.bit))
      return refuse("its bit is not one number from 0 to 15");
    if (has_type && coding_.type != "bool" && (!has_bit_cell || coding_.registers != 1))
      return refuse(fmt::format("it names a bit, and has the type {}", quote(row_[Column::type])));
    coding_.type.clear();
    coding_.notes.emplace_back("bits are counted from 0, the lowest");
    return true;
  }

  bool read_length() {
    std::vector<int> stated;
    std::optional<int> unitless;
    if (address_.registers) stated.push_back(*address_.registers);
    if (string_bytes_) stated.push_back((*string_bytes_ + 1) / 2);
    for (const Column column : {Column::registers, Column::bytes, Column::length}) {
      if (says_nothing(row_[column])) continue;
      const auto length = small_whole(row_[column]);
      if (!length) return refuse(quote(row_[column]) + " is not a length");
      if (column == Column::length && !row_.is_from_iobroker()) {
        unitless = length;
      } else {
        stated.push_back(column == Column::bytes ? (*length + 1) / 2 : *length);
      }
    }
    if (coding_.registers == 0 && !take_length(stated.empty() ? std::nullopt : std::optional(stated.front()), unitless))
      return false;
    const int needed = coding_.registers;
    const bool unitless_fits = !unitless || *unitless == needed || *unitless == 2 * needed || *unitless == 16 * needed;
    if (unitless_fits && std::ranges::count(stated, needed) == std::ssize(stated)) return true;
    return refuse(fmt::format("its length is not that of one {}", coding_.type));
  }

  /// For a type that does not tell its own.
  bool take_length(std::optional<int> registers, std::optional<int> unitless) {
    const bool is_string = coding_.type == "string";
    if (!registers && unitless.value_or(1) != 1)
      return refuse("its length could be in registers or bytes; head that column Registers or Bytes");
    if (!registers && is_string) return refuse("a string needs a length; add a column Registers");
    coding_.registers = registers.value_or(1);
    if (is_string) return true;
    coding_.type += std::to_string(16 * coding_.registers);
    if (!registers && !unitless)
      coding_.notes.push_back(fmt::format("the type {} is taken for {}", quote(row_[Column::type]), coding_.type));
    return true;
  }

  bool read_order() {
    const bool is_long = coding_.is_number() && coding_.registers > 1;
    // A column of byte orders is mostly filled in for every row, and meant for the long numbers.
    if (const std::string_view cell = row_[Column::byte_order]; !says_nothing(cell)) {
      const std::string words = key_of(cell);
      if (is_long && !order_words_.empty() && order_words_ != words) return refuse("it gives two byte orders");
      if (is_long) order_words_ = words;
      if (!is_long && order_words_.empty() && is_among(words, "ba badc dcba little littleendian le"))
        return refuse(quote(cell) + " may or may not swap the bytes of one register; write the type like int16_BADC");
    }
    const std::string order = order_meant(order_words_, row_, coding_.type == "string" ? 1 : coding_.registers);
    if (is_long) {
      coding_.byte_order = order;
      if (order.empty()) coding_.unclear_order = order_words_;
    } else if (order == "BADC") {
      coding_.byte_order = order;
    } else if (!order_words_.empty() && order != "ABCD") {
      return refuse(
          fmt::format("the byte order of {} is not clear; end it in ABCD or BADC", quote(row_[Column::type])));
    }
    return true;
  }

  const SheetRow& row_;
  const WrittenAddress& address_;
  Coding coding_;
  std::string order_words_;
  std::optional<int> string_bytes_;
  std::string problem_;
};

}  // namespace

Taken<Coding> read_coding(const SheetRow& row, const WrittenAddress& address, const Location& at) {
  return CodingReader(row, address).read(at);
}

}  // namespace penstock::importer
