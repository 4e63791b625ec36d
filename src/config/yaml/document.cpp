#include "config/yaml/document.h"

#include <fmt/format.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "config/yaml/source.h"
#include "model/text.h"

namespace penstock::yaml {
namespace {

/// Ends the parse. yaml-cpp has no other way to stop it.
struct Refused : YAML::ParserException {
  using ParserException::ParserException;
};

Position position_of(const YAML::Mark& mark) { return {std::max(mark.line, 0) + 1, std::max(mark.column, 0) + 1}; }

bool is_decimal_digit(char c) { return c >= '0' && c <= '9'; }

/// Builds the tree from events, since yaml-cpp's own nodes hide repeated keys and let aliases form cycles.
class Builder final : public YAML::EventHandler {
 public:
  Builder(std::string_view text, std::deque<TreeNode>& nodes, Report& report)
      : text_(text), nodes_(nodes), report_(report) {}
  [[nodiscard]] const Entry& root() const { return root_; }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    if (open_.empty() && root_.value != nullptr) return;
    TreeNode& node = make(mark, TreeNode::Kind::empty, "");
    const std::string_view written = text_.substr(std::min(static_cast<size_t>(std::max(mark.pos, 0)), text_.size()));
    if (written.starts_with("null") || written.starts_with('~')) node.text = "null";
    finish(node, mark, anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    if (++aliases_ > kMostAliases) throw Refused(mark, fmt::format("too many aliases; the limit is {}", kMostAliases));
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw Refused(mark, "this alias lies inside its own anchor; move it outside");
    count(mark, found->second->weight, found->second->depth);
    finish(*found->second, mark, YAML::NullAnchor);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    TreeNode& node = make(mark, TreeNode::Kind::scalar, tag);
    node.text = value;
    if (tag == "?") {
      std::ranges::replace(node.text, kHiddenOpenBrace, '{');
      std::ranges::replace(node.text, kHiddenCloseBrace, '}');
    }
    finish(node, mark, anchor);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open_.push_back({&make(mark, TreeNode::Kind::list, tag), mark, anchor});
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open_.push_back({&make(mark, TreeNode::Kind::mapping, tag), mark, anchor});
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override {
    settle_keys(*open_.back().node);
    close();
  }

 private:
  struct Open {
    TreeNode* node;
    YAML::Mark mark;
    YAML::anchor_t anchor;
  };

  void count(const YAML::Mark& mark, size_t weight, size_t depth) {
    weight_ += weight;
    if (weight_ > kMostNodes) {
      throw Refused(mark, fmt::format("too many values, with aliases written out; the limit is {}", kMostNodes));
    }
    if (open_.size() + depth > kDeepestNesting) {
      throw Refused(mark, fmt::format("nested too deeply; the limit is {} levels", kDeepestNesting));
    }
  }

  TreeNode& make(const YAML::Mark& mark, TreeNode::Kind kind, std::string_view tag) {
    if (root_.value != nullptr) throw Refused(mark, "a second YAML document begins here; a file holds only one");
    if (!tag.empty() && tag != "?" && tag != "!" && tag != "tag:yaml.org,2002:str") {
      report_.error(position_of(mark), "YAML tags are not supported; put a value that begins with ! in quotes");
    }
    count(mark, 1, 1);
    return nodes_.emplace_back(TreeNode{.kind = kind});
  }

  void close() {
    const Open done = open_.back();
    open_.pop_back();
    finish(*done.node, done.mark, done.anchor);
  }

  void finish(const TreeNode& node, const YAML::Mark& mark, YAML::anchor_t anchor) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = &node;
    if (open_.empty()) {
      root_ = {"", position_of(mark), &node};
      return;
    }
    TreeNode& parent = *open_.back().node;
    parent.weight += node.weight;
    parent.depth = std::max(parent.depth, node.depth + 1);
    if (parent.kind == TreeNode::Kind::list) {
      parent.entries.push_back({"", position_of(mark), &node});
    } else if (!parent.entries.empty() && parent.entries.back().value == nullptr) {
      parent.entries.back().value = &node;
    } else if (node.kind == TreeNode::Kind::scalar) {
      parent.entries.push_back({node.text, position_of(mark), nullptr});
    } else {
      throw Refused(mark, "a key is missing here; write key: value, and put text with commas or brackets in quotes");
    }
  }

  /// Inside `{...}` a comma ends the value, and the rest arrives as a key without one.
  bool is_cut_value(Entry& before, const Entry& entry) {
    if (entry.value->kind != TreeNode::Kind::empty || !entry.value->text.empty() || entry.at.line != before.at.line)
      return false;
    const std::string& text = before.value->text;
    if (before.key != "password" && !text.empty() && is_decimal_digit(text.back()) && !entry.key.empty() &&
        is_decimal_digit(entry.key[0])) {
      report_.error(before.at, fmt::format("{} has a comma; write decimals with a point, like {}.{}",
                                           quote(fmt::format("{},{}", text, entry.key)), text, entry.key));
      // A node of its own, as an alias shares its anchor's.
      before.value = &nodes_.emplace_back(TreeNode{.kind = TreeNode::Kind::scalar, .text = text, .is_cut = true});
    } else {
      report_.error(entry.at,
                    "a key with no value; write key: value with a space, and put text that has a comma in quotes");
    }
    return true;
  }

  void settle_keys(TreeNode& mapping) {
    std::map<std::string_view, int> lines;
    std::vector<Entry> kept;
    kept.reserve(mapping.entries.size());
    const Entry* merge = nullptr;
    for (const Entry& entry : mapping.entries) {
      if (!kept.empty() && is_cut_value(kept.back(), entry)) continue;
      const auto [first, fresh] = lines.emplace(entry.key, entry.at.line);
      if (!fresh) {
        report_.error(entry.at, fmt::format("the key {} is repeated, on line {} and line {}; keep one",
                                            quote(entry.key), first->second, entry.at.line));
      } else if (entry.key == "<<") {
        merge = &entry;
      } else {
        kept.push_back(entry);
      }
    }
    if (merge != nullptr) {
      for (const Entry& source :
           merge->value->kind == TreeNode::Kind::list ? merge->value->entries : std::vector{*merge}) {
        if (source.value->kind != TreeNode::Kind::mapping) {
          report_.error(merge->at, "<< merges mappings; write <<: *anchor, or a list of those");
          continue;
        }
        for (const Entry& entry : source.value->entries) {
          if (lines.emplace(entry.key, entry.at.line).second) kept.push_back(entry);
        }
      }
    }
    mapping.entries = std::move(kept);
  }

  std::string_view text_;
  std::deque<TreeNode>& nodes_;
  Report& report_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, const TreeNode*> anchors_;
  Entry root_;
  size_t aliases_ = 0;
  size_t weight_ = 0;
};

/// Leaves out what follows a colon in yaml-cpp's message, which is the file's own text.
std::string explain_syntax(const std::string& message) {
  if (message.starts_with(YAML::ErrorMsg::UNKNOWN_ANCHOR)) {
    return "this alias has no anchor above it; define one with &name, or put a value that begins with * in quotes";
  }
  if (message.starts_with(YAML::ErrorMsg::INVALID_ESCAPE)) {
    return "a backslash in double quotes begins an escape; use single quotes";
  }
  if (message == YAML::ErrorMsg::END_OF_MAP_FLOW || message == YAML::ErrorMsg::END_OF_SEQ_FLOW) {
    return "a comma or a closing bracket is missing here; put text with colons or brackets in quotes";
  }
  return fmt::format(
      "not valid YAML ({}); check the indentation and the space after each colon, and put text that "
      "has a colon or begins with a sign in quotes",
      message.substr(0, message.find(':')));
}

}  // namespace

Document::Document(std::string_view bytes, Report& report) {
  if (bytes.size() > kLargestFile) {
    report.error({}, fmt::format("the file is too large; the limit is {} MiB", kLargestFile >> 20));
    return;
  }
  std::string text = to_utf8(bytes, &report);
  screen(text, report);
  if (report.failed()) return;

  std::istringstream stream(text);
  Builder builder(text, nodes_, report);
  try {
    YAML::Parser parser(stream);
    // A closing `---` makes an empty second document. After a stray comma yaml-cpp makes them without end.
    for (int documents = 0; parser.HandleNextDocument(builder); ++documents) {
      if (documents < 2) continue;
      report.error(builder.root().at, "a stray comma or --- follows; a file holds one mapping of keys");
      return;
    }
  } catch (const Refused& refused) {
    report.error(position_of(refused.mark), refused.msg);
    return;
  } catch (const YAML::Exception& failure) {
    report.error(position_of(failure.mark), explain_syntax(failure.msg));
    return;
  }
  if (builder.root().value == nullptr || builder.root().value->kind == TreeNode::Kind::empty) {
    report.error({}, "the file is empty; it should hold lines of key: value");
    return;
  }
  root_ = builder.root();
}

}  // namespace penstock::yaml
