#include <gmock/gmock.h>

#include "import/import_table.h"

namespace penstock::importer {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

Choices wire_holding() { return {.model = "acme", .numbering = Numbering::wire, .table = Function::read_holding}; }
Choices modicon() { return {.model = "acme", .numbering = Numbering::modicon}; }

/// The profile, or else the errors.
std::string imported(std::string_view table, const Choices& choices = wire_holding()) {
  const auto result = import_table(table, choices);
  if (result) return result->profile;
  std::string errors = "refused: ";
  for (const std::string& line : result.error()) errors += line + "\n";
  return errors;
}

std::string points(std::string_view table, const Choices& choices = wire_holding()) {
  const std::string text = imported(table, choices);
  const size_t at = text.find("\npoints:\n");
  return at == text.npos ? text : text.substr(at + 9);
}

/// Each case is a row under `header`, and a part of what must come of it.
void expect_rows(const std::string& header, const std::vector<std::pair<std::string, std::string>>& cases,
                 const Choices& choices = wire_holding()) {
  for (const auto& [row, expected] : cases)
    EXPECT_THAT(imported((header + "\n").append(row), choices), HasSubstr(expected)) << row;
}

TEST(Import, ReadsATableHoweverItWasSaved) {
  const std::string expected =
      "  - {name: ruecklauf, holding: 26, type: int16, scale: 0.1, unit: \"°C\", description: \"Rücklauf\"}\n";
  std::string utf16 = "\xFF\xFE";
  for (const char byte : std::string_view("Address\tName\tType\tScale\tUnit\r\n26\tR\374cklauf\tint16\t0.1\t\260C\r\n"))
    utf16 += {byte, '\0'};
  for (const std::string& table : std::vector<std::string>{
           "Address,Name,Type,Scale,Unit\n26,Rücklauf,int16,0.1,°C", utf16,
           "\uFEFFAdresse;Bezeichnung;Datentyp;Faktor;Einheit\r\n0x1A;Rücklauf;S16;0,1;°C\r\n",
           "Acme, v2\n\n;\"Reg\nAddr\";NAME;Type;Divisor;Units\n;;\n;1Ah; R\374cklauf ;\"Signed\n16\";10;\260C\n",
           "Name,Address (hex),Format,Unit\r\"Rücklauf\",001A,short,\"0,1 °C\"\r"}) {
    EXPECT_EQ(points(table), expected) << table;
  }
}

TEST(Import, AsksForTheNumberingAndShowsWhatEachWouldMean) {
  const auto question = import_table("Address,Name\n35103,Flow\n", {.model = "acme"});
  ASSERT_FALSE(question);
  EXPECT_THAT(question.error(),
              ElementsAre(AllOf(HasSubstr("--numbering"), HasSubstr("\"Flow\" on line 2")),
                          HasSubstr("wire     address 35103 (0x891F)"), HasSubstr("one      address 35102"),
                          HasSubstr("modicon  input 5102"), HasSubstr("add --table"), HasSubstr("function 03"),
                          HasSubstr("function 04")));
  EXPECT_THAT(points("Address,Name\n35103,Flow\n"), HasSubstr("holding: 0x891F"));
  EXPECT_THAT(points("Address,Name\n35103,Flow\n", {"acme", Numbering::one, Function::read_input}),
              HasSubstr("input: 0x891E"));
  EXPECT_THAT(points("Address,Name\n0010,a\n001A,b\n"), HasSubstr("line 3 looks hexadecimal"));
}

TEST(Import, DoesNotAskWhereOnlyOneAnswerFits) {
  const Choices none{.model = "acme"};
  EXPECT_THAT(points("Address,Name\n400027,a\n", none), HasSubstr("holding: 26,"));
  EXPECT_THAT(points("Address,Name,Type\n0,a,Input register\n7,b,Coil\n", none),
              AllOf(HasSubstr("a, input: 0,"), HasSubstr("b, coil: 7}")));
  EXPECT_THAT(points("Input registers\nWire address,Name\n5,a\nHolding registers\n5,b\n", none),
              AllOf(HasSubstr("a, input: 5,"), HasSubstr("b, holding: 5,")));
  EXPECT_THAT(points("Address,Name\n0,a\n", none), AllOf(HasSubstr("add --table"), Not(HasSubstr("--numbering"))));
}

TEST(Import, ReadsAddresses) {
  expect_rows("Name;Address;Type",
              {{"a;00001;bool", "coil: 0}"},
               {"a;10002;", "discrete: 1}"},
               {"a;3x0003;word", "input: 2,"},
               {"a;４０００４;ｗｏｒｄ", "holding: 3, type: uint16"},
               {"a;4.0004E+04;word", "holding: 3,"},
               {"a;4.00E+04;word", "is not an address"},
               {"a;40.004;word", "holding: 3,"},
               {"a;40004.0;word", "holding: 3, type: uint16}"},
               {"a;40004.0;Boolean", "holding: 3, bit: 0}"},
               {"a;40004.16;Boolean", "from 0 to 15"},
               {"a;40004.3;word", "it names a bit"},
               {"a;40001.10L;String", "type: string, registers: 5, byte_order: BADC}"},
               {"a;40001-40002;floatbe", "holding: 0, type: float32"},
               {"a;40001-40004;floatbe", "its length is not"},
               {"a;465536;floatbe", "runs past the last register"},
               {"a;40000;word", "counts from 1"},
               {"a;17;word", "five or six digits"},
               {"a;40001[4];word", "is not an address"}},
              modicon());
  EXPECT_THAT(imported("Name,Address\na,35103", {"acme", Numbering::modicon, Function::read_holding}),
              HasSubstr("its first digit says input, and --table says holding"));
}

TEST(Import, NeverGuessesATypeOrAByteOrder) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"1,a,Unit16,", "the type \"Unit16\" is taken for uint16"},
      {"1,a,16-bit unsigned integer,1", "type: uint16}"},
      {"1,a,Float (CDAB),4", "type: float32, byte_order: CDAB}"},
      {"1,a,float,", "its byte order is not given; add --byte-order"},
      {"1,a,floatsw,", "its byte order is not clear from \"sw\""},
      {"1,a,int,2", "could be in registers or bytes"},
      {"1,a,nt16,", "is no type that is known"},
      {"1,a,,", "it has no type"}};
  expect_rows("Address,Name,Type,Length", cases);
  EXPECT_THAT(points("_address\tname\ttype\tlen\n1\ta\tfloatsw\t2\n"), HasSubstr("byte_order: CDAB"));
  Choices told = wire_holding();
  told.byte_order = "DCBA";
  EXPECT_THAT(imported("Address,Name,Type\n1,a,flaot\n3,b,float swapped\n5,c,int32be\n", told),
              AllOf(HasSubstr("a, holding: 1, type: float32, byte_order: DCBA"), HasSubstr("left out line 3"),
                    HasSubstr("type: int32, byte_order: ABCD")));
}

TEST(Import, TakesAScaleOrLeavesTheRowOut) {
  expect_rows("Address;Name;Scale;Unit;Formula;Gain", {{"1;a;x0,01;Volts", "scale: 0.01, unit: \"V\"}"},
                                                       {"1;a;/1000;Amps", "scale: 0.001, unit: \"A\"}"},
                                                       {"1;a;10^-2;1/min", "scale: 0.01, unit: \"1/min\"}"},
                                                       {"1;a;0,1;0,1 V", "scale: 0.1, unit: \"V\"}"},
                                                       {"1;a;1;-;(x - 400) / 10", "scale: 0.1, offset: -40}"},
                                                       {"1;a;10", "is taken to multiply"},
                                                       {"1;a;1,000", "decimals or thousands"},
                                                       {"1;a;1,000\n2;b;0,5", "a, holding: 1, type: uint16}"},
                                                       {"1;a;0,1;0,01 V", "two scales"},
                                                       {"1;a;;°C x10", "could multiply or divide"},
                                                       {"1;a;;;;10", "could multiply or divide"},
                                                       {"1;a;;;x*x", "does not come to a scale"},
                                                       {"1;a;;;x/0", "does not come to a scale"},
                                                       {"1;a;0,1;;x+1", "a formula beside a scale"},
                                                       {"1;a;0", "its scale is 0"},
                                                       {"1;a;see 4.2", "is not a number"}});
  expect_rows("Tag Name,Address,Scaling,Raw Low,Raw High,Scaled Low,Scaled High,Negate Value",
              {{"a,1,Linear,4000,20000,0,8,0", "scale: 0.0005, offset: -2}"},
               {"a,1,Linear,0,1000,0,10,1", "scale: -0.01}"},
               {"a,1,Square Root,0,1000,0,10,0", "\"Square Root\" is not a number"}});
  EXPECT_THAT(imported("Address,Name,Weight\n1,a,5\n"), HasSubstr("columns that were not read: \"Weight\""));
}

TEST(Import, LeavesOutARowWhoseScaleIsOnlyInWords) {
  for (const std::string words :
       {"Temp (0.1 C)", "Freq [0,01 Hz]", "value x 100", "pHx100", "ph_x10", "Level *10", "10x value", "Flow /10",
        "in 1/100 bar", "divided by 1,000", "Scale factor: 2", "×0.5", "10^-2 bar", "tenths of a degree", "2 decimals",
        "Voltage L1 x10", "0-1400, 0.01 pH"}) {
    expect_rows("Address;Name;Description;Unit",
                {{"1;" + words + ";;C", "under \"Name\" seems to tell of a scale"},
                 {"1;a;" + words + ";C", "under \"Description\" seems to tell of a scale"}});
  }
  for (const std::string words :
       {"Channel 10", "Max 100", "aux10", "0x10 is on", "3 x 100 A", "CFU/100 mL", "X2", "0.1 to 10", "0.01-20.00",
        "±0.1", "PM10", "Pump 5/10", "1e999", "0..100", "Power factor"})
    EXPECT_THAT(imported("Address;Name;Type\n1;" + words + ";uint16"), Not(HasSubstr("scale"))) << words;
  expect_rows("Address;Name;Scale;Multiplier", {{"1;T (0.1 C);0.1", "scale: 0.1,"},
                                                {"1;pH x 100;0.01", "scale: 0.01,"},
                                                {"1;pH x 100;100", "seems to tell of a scale"},
                                                {"1;T (0.1 C);0.01", "seems to tell of a scale"},
                                                {"1;Total x 100;;100", "scale: 100,"},
                                                {"1;Terminal X10;;1", "another scale than 1"}});
  expect_rows("Address;Name;Type", {{"1;T (0.1 C);floatbe", "not taken as a scale of a float"}});
}

TEST(Import, DoesNotTakeAPowerOfTenForAFactor) {
  const std::string rows = "\n0,a,-1\n1,b,-2\n2,c,0\n3,d,2\n";
  EXPECT_THAT(imported("Address,Name,Scale" + rows), AllOf(HasSubstr("no row could be"), HasSubstr("powers of ten")));
  for (const std::string heading : {"Exponent", "Scale (10^n)"}) {
    EXPECT_EQ(
        points(("Address,Name," + heading).append(rows)),
        "  - {name: a, holding: 0, type: uint16, scale: 0.1}\n  - {name: b, holding: 1, type: uint16, scale: 0.01}\n"
        "  - {name: c, holding: 2, type: uint16}\n  - {name: d, holding: 3, type: uint16, scale: 100}\n");
  }
  EXPECT_THAT(imported("Address,Name,Scale\n0,a,0.1\n1,b,1\n2,c,-1\n"),
              AllOf(HasSubstr("name: b"), HasSubstr("left out line 4")));
  EXPECT_THAT(points("Address,Name,Multiplier\n0,a,-1\n"), HasSubstr("scale: -1}"));
}

TEST(Import, RefusesANumberingThatTheHeadingContradicts) {
  EXPECT_THAT(imported("Wire address,Name\n5,a\n", {"acme", Numbering::one, Function::read_input}),
              HasSubstr("--numbering one contradicts the heading \"Wire address\""));
  for (const std::string heading : {"Modicon", "Address (1-based)"})
    EXPECT_THAT(imported(heading + ",Name\n40005,a\n"), HasSubstr("--numbering wire contradicts"));
  EXPECT_THAT(points("Wire address,Name\n5,a\n"), HasSubstr("holding: 5,"));
}

TEST(Import, TellsAnOffsetOfTheAddressFromOneOfTheValue) {
  expect_rows("Register,Name,Offset",
              {{"40001,a,0\n40011,b,10", "b, holding: 10, type: uint16}"},
               {"40002,a,0001\n40017,b,0010", "b, holding: 16, type: uint16}"},
               {"40001,a,0\n40011,b,-40", "b, holding: 10, type: uint16, offset: -40}"},
               {"40001,a,(40)", "could be a negative number"}},
              modicon());
}

TEST(Import, ListsEachRowThatItLeavesOut) {
  const auto result = import_table(
      "Address,Name,Scale,Slave ID\n1,\"two\nlines\",,1\n2,comma,0,1,1\n3,\"open,1,1\n4,Reserved\n,lost,1\n5,other,,2\n"
      "6,last,,1\n",
      wire_holding());
  ASSERT_TRUE(result);
  EXPECT_EQ(result->rows_taken, 2);
  EXPECT_EQ(result->rows_left_out, 5);
  EXPECT_THAT(result->remarks, ElementsAre(HasSubstr("line 4, \"comma\": it has 5 cells"), HasSubstr("a quote in it"),
                                           HasSubstr("it is reserved"), HasSubstr("it has no address"),
                                           HasSubstr("of device \"2\""), HasSubstr("taken for uint16")));
  for (const std::string& remark : result->remarks) EXPECT_THAT(result->profile, HasSubstr("\n# " + remark + "\n"));
}

TEST(Import, KeepsTextAsTextAndUnitsAsTheyAre) {
  const auto result = import_table(
      "Address;Name;Unit;Description\n1;null;V;${HOME} $${X} \"a\\b\" #: }\n2;null;;\x1B[2J\n3;null 2\n4;温度\n",
      wire_holding());
  ASSERT_TRUE(result) << result.error().front();
  const auto model = parse_profile(result->profile, "acme.yaml").value();
  const auto& made = model->catalog.points;
  ASSERT_EQ(made.size(), 4);
  EXPECT_EQ(made[0].description, "${HOME} $${X} \"a\\b\" #: }");
  EXPECT_EQ(made[0].unit, "V");
  EXPECT_THAT(result->profile, Not(HasSubstr("\x1B")));
  EXPECT_THAT((std::vector{made[0].name, made[1].name, made[2].name, made[3].name}),
              ElementsAre("null", "null_3", "null_2", "holding_4"));
}

TEST(Import, MakesNothingWritableUnasked) {
  const std::string table = "Address,Name,Access\n40001,a,R/W\n40002,b,RO\n30001,c,R/W\n40003,d,W\n";
  Choices choices = modicon();
  EXPECT_THAT(points(table, choices), Not(HasSubstr("write")));
  choices.writable = Permission::service;
  EXPECT_EQ(points(table, choices),
            "  - {name: a, holding: 0, type: uint16, write: service}\n  - {name: b, holding: 1, type: uint16}\n"
            "  - {name: c, input: 0, type: uint16}\n");
}

TEST(Import, SaysWhyAFileIsNoTable) {
  EXPECT_THAT(imported(""), HasSubstr("no header was found"));
  EXPECT_THAT(imported("Address,Name\n"), HasSubstr("no rows under the header"));
  EXPECT_THAT(imported("PK\x03\x04..."), HasSubstr("save the table as CSV"));
  EXPECT_THAT(imported("Address,Name\n1,a", {.model = "a b"}), HasSubstr("refused: --model"));
}

}  // namespace
}  // namespace penstock::importer
