#include "cli/import_command.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "config/yaml/source.h"
#include "drivers/models.h"
#include "import/import_table.h"
#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

struct ImportOptions {
  std::string file;
  importer::Choices choices;
};

ExitStatus print_imported(const ImportOptions& options) {
  const auto bytes = yaml::read_file(options.file == "-" ? "/dev/stdin" : options.file);
  if (!bytes) {
    complain(fmt::format("cannot read {}: {}", quote(options.file), bytes.error()));
    return ExitStatus::bad_input;
  }
  const auto imported = importer::import_table(*bytes, options.choices, built_in_models());
  if (!imported) {
    complain(imported.error().front());
    for (const std::string& line : std::span(imported.error()).subspan(1)) tell(line);
    return ExitStatus::bad_input;
  }
  emit(stdout, imported->profile);
  if (!is_output_whole()) return ExitStatus::failure;
  for (const std::string& remark : imported->remarks) tell(remark);
  tell(fmt::format("Took {}, and left out {}.", count_of(imported->rows_taken, "row"), imported->rows_left_out));
  return ExitStatus::success;
}

template <class Meaning, class Target>
void add_choice(CLI::App& command, const std::string& name, Target& target,
                const std::vector<std::pair<std::string, Meaning>>& meanings, const std::string& help) {
  std::vector<std::string> words;
  words.reserve(meanings.size());
  for (const auto& meaning : meanings) words.push_back(meaning.first);
  const auto choose = [=, &target](const std::string& given) {
    for (const auto& [word, meaning] : meanings) {
      if (lower_case(word) != lower_case(given)) continue;
      target = meaning;
      return;
    }
    throw CLI::ValidationError(name, fmt::format("{} is not one of {}", quote(given), join_words(words, ", ")));
  };
  command.add_option_function<std::string>(name, choose, help)->type_name(join_words(words, "|"));
}

}  // namespace

void add_import_command(CLI::App& app, ExitStatus& status) {
  using importer::Numbering;
  const auto options = std::make_shared<ImportOptions>();
  importer::Choices& choices = options->choices;
  CLI::App& command = *app.add_subcommand("import", "Print a profile for a register table in CSV or TSV.");
  command.add_option("TABLE", options->file, "The file, or - for standard input")->required()->type_name("");
  command.add_option("--model", choices.model, "The profile's name")->required()->type_name("NAME");
  add_choice<Numbering>(command, "--numbering", choices.numbering,
                        {{"wire", Numbering::wire}, {"one", Numbering::one}, {"modicon", Numbering::modicon}},
                        "Whether the first holding register is 0, 1 or 40001");
  add_choice<Function>(command, "--table", choices.table,
                       {{"holding", Function::read_holding},
                        {"input", Function::read_input},
                        {"coil", Function::read_coils},
                        {"discrete", Function::read_discrete_inputs}},
                       "For rows that do not say");
  add_choice<std::string>(command, "--byte-order", choices.byte_order,
                          {{"ABCD", "ABCD"}, {"CDAB", "CDAB"}, {"BADC", "BADC"}, {"DCBA", "DCBA"}},
                          "For numbers of several registers whose rows do not say");
  add_choice<Permission>(command, "--writable", choices.writable,
                         {{"operate", Permission::operate}, {"service", Permission::service}},
                         "Make the rows that are marked R/W writable, at this level");
  command.callback([options, &status] { status = print_imported(*options); });
}

}  // namespace penstock::cli
