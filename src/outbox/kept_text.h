#pragma once

#include <algorithm>

#include "store/store.h"

namespace penstock {

/// A payload that is kept for long and seldom sent. Like devices' payloads differ only at the front, in time and name,
/// so it holds its own beginning and borrows the rest from a model.
class KeptText {
 public:
  KeptText() = default;
  explicit KeptText(SharedText whole) : base_(std::move(whole)), borrowed_(base_->size()) {}

  /// Becomes `model` itself when it is unlike it.
  KeptText(const SharedText& text, SharedText& model) : KeptText(text) {
    const size_t common =
        model ? static_cast<size_t>(std::mismatch(text->rbegin(), text->rend(), model->rbegin(), model->rend()).first -
                                    text->rbegin())
              : 0;
    if (common <= text->size() / 4) {
      model = text;
      return;
    }
    front_ = text->substr(0, text->size() - common);
    base_ = model;
    borrowed_ = common;
  }

  explicit operator bool() const { return base_ != nullptr; }
  [[nodiscard]] SharedText text() const {
    if (front_.empty() && borrowed_ == base_->size()) return base_;
    return share(front_ + base_->substr(base_->size() - borrowed_));
  }

 private:
  std::string front_;
  SharedText base_;
  size_t borrowed_ = 0;
};

}  // namespace penstock
