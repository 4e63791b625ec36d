#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "config/yaml/source.h"

namespace penstock::yaml {
namespace {

constexpr std::array<std::string_view, 8> kTypographicQuotes{"“", "”", "„", "‘", "’", "‚", "«", "»"};
constexpr std::string_view kNoBreakSpace = "\xC2\xA0";
constexpr size_t kNowhere = std::string_view::npos;

/// Follows just enough of YAML to know where a key or value begins. Its messages repeat none of the text, which may
/// be a password.
class Screen {
 public:
  Screen(std::string& text, Report& report) : text_(text), report_(report) {}

  void run() {
    for (; line_start_ < text_.size(); line_start_ += line_.size() + 1, ++line_number_) {
      line_ = std::string_view(text_).substr(line_start_);
      line_ = line_.substr(0, line_.find('\n'));
      if (!has_only_text() || !scan_line()) return;
    }
    if (open_quote_) refuse_open_quote();
    if (!brackets_.empty() && !report_.failed()) {
      report_.error(brackets_.back(), "this bracket is never closed; add the matching ] or }");
    }
  }

 private:
  struct OpenQuote {
    char mark = '"';
    Position at;
  };

  [[nodiscard]] Position position(size_t column) const { return {line_number_, static_cast<int>(column) + 1}; }
  void error(size_t column, std::string message) { report_.error(position(column), std::move(message)); }
  [[nodiscard]] bool blank_at(size_t at) const { return at >= line_.size() || line_[at] == ' ' || line_[at] == '\t'; }

  bool has_only_text() {
    const auto control =
        std::ranges::find_if(line_, [](char c) { return static_cast<unsigned char>(c) < 0x20 && c != '\t'; });
    if (control == line_.end()) return true;
    error(static_cast<size_t>(control - line_.begin()),
          fmt::format("control character 0x{:02X}; save the file as plain text, in UTF-8", static_cast<int>(*control)));
    return false;
  }

  /// False when the rest of the file cannot be followed.
  bool scan_line() {
    const size_t first = line_.find_first_not_of(" \t");
    if (block_parent_ && line_.find_first_not_of(' ') > *block_parent_) return true;
    // Programs fold a long text onto lines that are indented further than its key.
    if (open_quote_ && first != kNowhere && first > key_column_) return go_on_with_quoted(first);
    if (open_quote_ && first != kNowhere) refuse_open_quote();
    if (first == kNowhere || line_[first] == '#') {
      // Tabs are harmless on such a line, but yaml-cpp refuses them.
      std::fill_n(&text_[line_start_], std::min(first, line_.size()), ' ');
      return true;
    }
    block_parent_.reset();
    if (const size_t tab = line_.find('\t'); tab < first) error(tab, "a tab in the indentation; indent with spaces");
    in_plain_ = false;
    key_column_ = token_column_ = first;
    for (size_t at = first; at < line_.size(); ++at) {
      if (blank_at(at)) continue;
      if (line_[at] == '#' && blank_at(at - 1)) {
        mind_cut_text(at);
        break;
      }
      at = scan_token(at);
      if (at == kNowhere) return brackets_.empty();
    }
    return true;
  }

  /// A comment that is meant as one usually has two spaces before its #, and one after.
  void mind_cut_text(size_t hash) {
    constexpr std::array<std::string_view, 7> kFreeText{
        "message:", "title:", "description:", "password:", "username:", "client_id:", "prompt:"};
    const auto is_key = [this](std::string_view key) { return line_.substr(key_column_).starts_with(key); };
    if (!in_plain_ || std::ranges::none_of(kFreeText, is_key) || (blank_at(hash - 2) && blank_at(hash + 1))) return;
    report_.warn(position(hash), "the text ends at this #, which begins a comment; if it goes on, put it in quotes");
  }

  /// Returns the last column that it consumed, or kNowhere to give the line up.
  size_t scan_token(size_t at) {
    const char c = line_[at];
    const bool in_flow = !brackets_.empty();
    if (line_.substr(at).starts_with(kNoBreakSpace) && (!in_plain_ || line_[at - 1] == ':')) {
      error(at, "a no-break space, as pasted from a web page; type an ordinary space");
      return kNowhere;
    }
    if (in_flow && line_.substr(at).starts_with("${")) return hide_braces(at);
    if ((c == ':' && (blank_at(at + 1) || (in_flow && !in_plain_))) || (c == ',' && in_flow)) {
      if (c == ':') key_column_ = token_column_;
      in_plain_ = false;
    } else if ((c == ']' || c == '}') && in_flow) {
      brackets_.pop_back();
      in_plain_ = false;
    } else if ((c == '[' || c == '{') && (in_flow || !in_plain_)) {
      brackets_.push_back(position(at));
      in_plain_ = false;
      if (brackets_.size() > kDeepestNesting) {
        error(at, fmt::format("nested too deeply; the limit is {} levels", kDeepestNesting));
        return kNowhere;
      }
    } else if (!in_plain_) {
      return begin_value(at);
    }
    return at;
  }

  size_t begin_value(size_t at) {
    const char c = line_[at];
    token_column_ = at;
    if (c == '"' || c == '\'') return skip_quoted(at);
    if ((c == '-' || c == '?') && blank_at(at + 1)) return at;
    if (c == '&' || c == '!') return std::min(line_.find_first_of(" \t,]}", at), line_.size()) - 1;
    if ((c == '|' || c == '>') && brackets_.empty()) {
      block_parent_ = key_column_;
      return line_.size();
    }
    if (std::ranges::any_of(kTypographicQuotes, [&](auto mark) { return line_.substr(at).starts_with(mark); })) {
      error(at, "a typographic quote, as a word processor makes; use straight quotes (\") or none");
    }
    in_plain_ = true;
    return at;
  }

  [[nodiscard]] size_t closing_quote(char mark, size_t from) const {
    for (size_t at = from; at < line_.size(); ++at) {
      if (mark == '"' ? line_[at] == '\\' : line_.substr(at).starts_with("''")) {
        ++at;
      } else if (line_[at] == mark) {
        return at;
      }
    }
    return kNowhere;
  }

  size_t skip_quoted(size_t open) {
    const size_t close = closing_quote(line_[open], open + 1);
    if (close != kNowhere) return close;
    open_quote_ = {line_[open], position(open)};
    if (!brackets_.empty() || open == key_column_) refuse_open_quote();
    return kNowhere;
  }

  bool go_on_with_quoted(size_t first) {
    const size_t close = closing_quote(open_quote_.value_or(OpenQuote()).mark, first);
    if (close == kNowhere) return true;
    // With more after it, this is the opening quote of another text.
    const std::string_view rest = line_.substr(close + 1);
    const size_t more = rest.find_first_not_of(" \t");
    more == kNowhere || (more > 0 && rest[more] == '#') ? open_quote_.reset() : refuse_open_quote();
    return true;
  }

  void refuse_open_quote() {
    const auto [mark, at] = std::exchange(open_quote_, std::nullopt).value_or(OpenQuote());
    report_.error(at, fmt::format("this quote is not closed; end it with {} on the same line", mark));
  }

  size_t hide_braces(size_t dollar) {
    in_plain_ = true;
    const size_t close = line_.find_first_of("{}[], \t", dollar + 2);
    if (close == kNowhere || line_[close] != '}') return dollar;
    text_[line_start_ + dollar + 1] = kHiddenOpenBrace;
    text_[line_start_ + close] = kHiddenCloseBrace;
    return close;
  }

  std::string& text_;
  Report& report_;
  std::string_view line_;
  size_t line_start_ = 0;
  int line_number_ = 1;
  std::vector<Position> brackets_;
  /// Inside a `|` or `>` text, the column of its key.
  std::optional<size_t> block_parent_;
  std::optional<OpenQuote> open_quote_;
  size_t key_column_ = 0;
  size_t token_column_ = 0;
  bool in_plain_ = false;
};

}  // namespace

void screen(std::string& text, Report& report) { Screen(text, report).run(); }

}  // namespace penstock::yaml
