#include "cli/verify/verify.h"

#include <fmt/format.h>

#include "cli/verify/example_check.h"
#include "config/profile/load.h"
#include "config/yaml/source.h"
#include "drivers/models.h"
#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

namespace fs = std::filesystem;
using LoadedModel = tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors>;

LoadedModel load_for_verifying(const std::string& name) {
  std::error_code error;
  if (auto shipped = fs::is_regular_file(name, error) ? nullptr : find_model(built_in_models(), lower_case(name)))
    return shipped;
  const auto text = yaml::read_file(name);
  if (!text)
    return tl::unexpected(
        LoadErrors{fmt::format("{} is no shipped model, and cannot be read: {}", quote(name), text.error())});
  auto alone = parse_profile(*text, name);
  return alone && !(*alone)->base ? alone : parse_among_neighbours({name, *text}, built_in_models());
}

ExitStatus verify_profile(const std::string& name) {
  const LoadedModel model = load_for_verifying(name);
  for (const std::string& line : model ? (*model)->warnings : model.error()) tell(line);
  if (!model) return ExitStatus::bad_input;
  const Profile* profile = (*model)->profile.get();
  if (profile == nullptr || profile->examples.empty()) {
    say(printable(name) + (profile != nullptr ? ": valid, but it has no examples to be held to"
                                              : ": has a driver of its own, and no profile"));
    return ExitStatus::success;
  }
  size_t passed = 0;
  for (const Example& example : profile->examples) {
    const std::vector<std::string> problems = check_example(*model, example);
    passed += problems.empty() ? 1U : 0U;
    for (const std::string& problem : problems)
      tell(printable(fmt::format("{}:{}: {}", name, example.line, join_words({example.description, problem}, ": "))));
  }
  say(fmt::format("{}: {} of {} passed", printable(name), passed, count_of(profile->examples.size(), "example")));
  return passed == profile->examples.size() ? ExitStatus::success : ExitStatus::failure;
}

}  // namespace

ExitStatus verify_profiles(std::vector<std::string> profiles) {
  if (profiles.empty()) profiles = model_names(shipped_profiles());
  ExitStatus worst = ExitStatus::success;
  for (const std::string& name : profiles) worst = std::max(worst, verify_profile(name));
  return worst;
}

}  // namespace penstock::cli
