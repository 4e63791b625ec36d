#include "config/yaml/report.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock::yaml {

std::vector<std::string> Report::lines(const Notes& notes) const {
  std::vector<std::string> lines;
  lines.reserve(notes.size());
  for (const auto& [line, column, message] : notes) {
    lines.push_back(printable(fmt::format("{}:{}:{}: {}", file_, line, column, message)));
  }
  return lines;
}

}  // namespace penstock::yaml
