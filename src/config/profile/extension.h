// The tree of a profile that extends another: a copy of the other's, with its own laid over that.
#pragma once

#include "config/profile/instrument_model.h"
#include "config/yaml/document.h"

namespace penstock {

class Extension {
 public:
  /// With no `base` it is the tree as it is. What comes from the base has the position of the key `extends`.
  Extension(const yaml::Entry& own, const InstrumentModel* base);
  Extension(const Extension&) = delete;
  Extension& operator=(const Extension&) = delete;

  [[nodiscard]] const yaml::Entry& root() const { return root_; }

 private:
  using Entries = std::vector<yaml::Entry>;

  yaml::Entry extended(const yaml::Entry& own, const InstrumentModel& base);
  yaml::Entry placed_at(yaml::Entry entry, yaml::Position at);
  yaml::Entry with_entries(yaml::Entry entry, yaml::TreeNode::Kind kind, Entries entries);
  yaml::Entry with_keys_of(const yaml::Entry& base, const yaml::Entry& own);
  yaml::Entry with_named_entries_of(const yaml::Entry& base, const yaml::Entry& own);
  /// False if neither `list` nor a group in it has an entry of that name.
  bool lay_over(Entries& list, const yaml::Entry& own);

  std::deque<yaml::Document> documents_;
  std::deque<yaml::TreeNode> nodes_;
  yaml::Entry root_;
};

}  // namespace penstock
