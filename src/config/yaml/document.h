// YAML as a tree with positions, within bounds on its size.
#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "config/yaml/report.h"

namespace penstock::yaml {

inline constexpr size_t kMostAliases = 10'000;
/// Counted with every alias written out.
inline constexpr size_t kMostNodes = 250'000;

struct TreeNode;

/// A mapping's key and value, or a list's element.
struct Entry {
  std::string_view key;
  /// Of the key, since an empty value's or an alias's position lies elsewhere.
  Position at;
  const TreeNode* value = nullptr;
};

struct TreeNode {
  enum class Kind { empty, scalar, list, mapping };
  Kind kind = Kind::empty;
  /// As written: what it means depends on the key.
  std::string text;
  /// With `<<` merged in.
  std::vector<Entry> entries;
  size_t weight = 1;
  size_t depth = 1;
  /// Only what stood before a decimal comma. That has had its error.
  bool is_cut = false;
};

/// One YAML file as a tree without cycles, of bounded size and depth, in which no key is repeated.
class Document {
 public:
  Document(std::string_view bytes, Report& report);
  Document(const Document&) = delete;
  Document& operator=(const Document&) = delete;

  /// Its value is null when the file cannot be read as YAML.
  [[nodiscard]] const Entry& root() const { return root_; }

 private:
  std::deque<TreeNode> nodes_;
  Entry root_;
};

}  // namespace penstock::yaml
