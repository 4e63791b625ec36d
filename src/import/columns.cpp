#include "import/columns.h"

#include <array>

#include "import/words.h"

namespace penstock::importer {
namespace {

using Spellings = std::pair<Column, std::string_view>;

/// Whole headings, the likeliest first.
constexpr auto kHeadings = std::to_array<Spellings>({
    {Column::address, "wireaddress pduaddress protocoladdress"},
    {Column::address, "address adress addr adr adresse modbusaddress modbusadresse registeraddress registeradresse"},
    {Column::address, "startaddress startadresse startregister dataaddress regaddr regaddress direccion indirizzo"},
    {Column::address, "addressdec decaddress addresshex hexaddress adressehex modicon modiconaddress plcaddress"},
    {Column::address, "registernumber registerno registernr registernummer regno modbusregister"},
    {Column::address, "register reg holdingregister inputregister"},
    {Column::address, "dec hex"},
    {Column::name, "name tagname pointname registername parametername variablename signalname nom nombre"},
    {Column::name, "tag point parameter variable signal bezeichnung datenpunkt datapoint label item measurement"},
    {Column::description, "description desc beschreibung descripcion meaning bedeutung content contents"},
    {Column::description, "comment comments kommentar remark remarks bemerkung note notes"},
    {Column::table, "table registertype regtype registertyp objecttype modbustype area tabelle"},
    {Column::table, "functioncode funktionscode fc readfunction modbusfunction"},
    {Column::type, "datatype datentyp valuetype dataformat datenformat"},
    {Column::type, "type typ tipo"},
    {Column::type, "format encoding"},
    {Column::byte_order, "byteorder wordorder endian endianness endianess bytereihenfolge swap wordswap byteswap"},
    {Column::bit, "bit bitno bitnumber bitposition bitindex"},
    {Column::registers, "registers regs words registercount numberofregisters noofregisters wordcount anzahlregister"},
    {Column::registers, "lengthregisters lengthwords sizeregisters sizewords"},
    {Column::bytes, "bytes bytecount numberofbytes lengthbytes sizebytes"},
    {Column::length, "length len size count laenge anzahl datalength qty"},
    {Column::unit, "unit units engunits engunit engineeringunit engineeringunits uom einheit unite unidad"},
    {Column::access, "access clientaccess accesstype rw readwrite zugriff attribute permission writable writeable"},
    {Column::polled, "poll"},
    {Column::device, "deviceid slaveid unitid slave slaveaddress deviceaddress"},
    {Column::multiplier, "multiplier multiplikator multiply mult"},
    {Column::scale, "scale factor faktor scaling scalefactor scalingfactor skalierung coefficient sf"},
    {Column::divisor, "divisor divider teiler divideby"},
    {Column::gain, "gain ratio magnification"},
    {Column::resolution, "resolution aufloesung"},
    {Column::decimals, "decimals decimalplaces nachkommastellen dezimalstellen"},
    {Column::exponent, "exponent exp poweroften powerof10 zehnerpotenz"},
    {Column::offset, "offset"},
    {Column::formula, "formula formel conversion umrechnung expression"},
    {Column::raw_low, "rawlow rawmin"},
    {Column::raw_high, "rawhigh rawmax"},
    {Column::scaled_low, "scaledlow scaledmin"},
    {Column::scaled_high, "scaledhigh scaledmax"},
    {Column::negate, "negatevalue negate"},
    {Column::clamp_low, "clamplow"},
    {Column::clamp_high, "clamphigh"},
});

constexpr auto kTableNames = std::to_array<std::string_view>({
    "coil coils 0x 1 01 fc1 fc01 0x01 01h",
    "discrete discreteinput discreteinputs inputstatus di 1x 2 02 fc2 fc02 0x02 02h",
    "holding holdingregister holdingregisters holdingreg hr 4x 3 03 fc3 fc03 0x03 03h 36 316 3616 0306 0316 030616 "
    "030610",
    "input inputregister inputregisters inputreg ir 3x 4 04 fc4 fc04 0x04 04h",
});

std::optional<Heading> listed_heading(std::string_view text) {
  const std::string key = key_of(text);
  for (size_t rank = 0; rank < kHeadings.size(); ++rank) {
    if (is_among(key, kHeadings.at(rank).second)) return Heading{kHeadings.at(rank).first, rank};
  }
  return std::nullopt;
}

}  // namespace

std::optional<Heading> recognise_heading(std::string_view text) {
  if (const auto heading = listed_heading(text)) return heading;
  auto heading = listed_heading(text.substr(0, text.find_first_of("([")));
  if (heading && heading->column == Column::scale && has_any(key_of(text), "div teil"))
    heading->column = Column::divisor;
  if (heading && (heading->column == Column::scale || heading->column == Column::multiplier) &&
      (has_any(text, "10^") || has_any(key_of(text), "exponent powerof potenz")))
    heading->column = has_any(text, "^- ^−") ? Column::decimals : Column::exponent;
  return heading;
}

std::optional<Function> table_named(std::string_view cell) {
  const std::string key = key_of(cell.substr(0, cell.find('(')));
  for (size_t index = 0; index < kTableNames.size(); ++index) {
    if (is_among(key, kTableNames.at(index))) return static_cast<Function>(index + 1);
  }
  return std::nullopt;
}

std::optional<Function> table_in_title(std::string_view title) {
  constexpr auto kPhrases = std::to_array<std::string_view>({"coils", "discreteinput", "holding", "inputreg"});
  const std::string key = key_of(title);
  std::optional<Function> table;
  for (size_t index = 0; index < kPhrases.size(); ++index) {
    if (!has_any(key, kPhrases.at(index))) continue;
    if (table) return std::nullopt;
    table = static_cast<Function>(index + 1);
  }
  return table == Function::read_holding && !has_any(key, "holdingreg") ? std::nullopt : table;
}

std::string_view key_of_table(Function table) {
  const std::string_view names = kTableNames.at(static_cast<size_t>(table) - 1);
  return names.substr(0, names.find(' '));
}

}  // namespace penstock::importer
