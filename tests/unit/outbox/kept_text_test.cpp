#include "outbox/kept_text.h"

#include <gmock/gmock.h>

#include <random>

namespace penstock {
namespace {

TEST(KeptText, GivesBackWhatItWasGivenWhateverItsModel) {
  std::mt19937 random(5);
  SharedText model;
  std::vector<std::pair<std::string, KeptText>> kept;
  for (int i = 0; i < 2000; ++i) {
    std::string text(random() % 8, ' ');
    for (char& c : text) c = "ab"[random() % 2];
    kept.emplace_back(text, KeptText(share(text), model));
  }
  for (const auto& [text, compact] : kept) ASSERT_EQ(*compact.text(), text);
}

}  // namespace
}  // namespace penstock
