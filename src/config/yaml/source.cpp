#include "config/yaml/source.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "model/file_descriptor.h"
#include "model/text.h"

namespace penstock::yaml {
namespace {

constexpr char32_t kReplacement = 0xFFFD;
/// Where Windows-1252 differs from Latin-1: 0x80 to 0x9F.
constexpr std::u16string_view kWindows1252 = u"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
static_assert(kWindows1252.size() == 32);

constexpr unsigned char kDegreeSign = 0xB0;
constexpr unsigned char kMicroSign = 0xB5;

/// For the byte that follows `before`. False, with no warning, inside a comment.
bool warn_of_guess(std::string_view before, Report& report) {
  const std::string_view line = before.substr(before.rfind('\n') + 1);
  if (line.starts_with('#') || line.find(" #") != std::string_view::npos) return false;
  report.warn({static_cast<int>(std::ranges::count(before, '\n')) + 1, static_cast<int>(line.size()) + 1},
              "this text is not UTF-8, and is read as Windows-1252; if it comes out garbled, save the file as UTF-8");
  return true;
}

void append_utf8(std::string& text, char32_t code) {
  const int trailing = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> kLead{0x00, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(kLead.at(trailing) | code >> (6 * trailing));
  for (int i = trailing - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3F));
}

std::string from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](size_t at) -> char32_t {
    const auto first = static_cast<unsigned char>(bytes[at]);
    const auto second = static_cast<unsigned char>(bytes[at + 1]);
    return big_endian ? first << 8 | second : second << 8 | first;
  };
  std::string text;
  for (size_t at = 0; at + 1 < bytes.size(); at += 2) {
    char32_t code = unit(at);
    if ((code & 0xFC00) == 0xD800 && at + 3 < bytes.size() && (unit(at + 2) & 0xFC00) == 0xDC00) {
      at += 2;
      code = 0x10000 + ((code & 0x3FF) << 10 | (unit(at) & 0x3FF));
    }
    append_utf8(text, (code & 0x1FF800) == 0xD800 ? kReplacement : code);
  }
  // Half a character means a damaged file, which screen() then refuses.
  if (bytes.size() % 2 != 0) text += '\0';
  return text;
}

}  // namespace

tl::expected<std::string, std::string> read_file(const std::filesystem::path& file) {
  // Opened without blocking, so that a pipe with no writer cannot hang the gateway.
  const FileDescriptor descriptor(::open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
  if (!descriptor || ::fcntl(descriptor.get(), F_SETFL, 0) != 0) return tl::unexpected(error_text(errno));
  std::string bytes;
  std::array<char, 16384> chunk{};
  while (bytes.size() <= kLargestFile) {
    const ssize_t count = ::read(descriptor.get(), chunk.data(), chunk.size());
    if (count == 0) break;
    if (count > 0) {
      bytes.append(chunk.data(), static_cast<size_t>(count));
    } else if (errno != EINTR) {
      return tl::unexpected(error_text(errno));
    }
  }
  return bytes;
}

std::string to_utf8(std::string_view bytes, Report* report) {
  std::string widened;
  if (bytes.size() >= 2) {
    const bool big_endian = bytes.starts_with("\xFE\xFF") || bytes[0] == '\0';
    if (big_endian || bytes.starts_with("\xFF\xFE") || bytes[1] == '\0') {
      widened = from_utf16(bytes, big_endian);
      bytes = widened;
    }
  }
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);

  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    const auto lead = static_cast<unsigned char>(bytes[0]);
    size_t length = lead < 0x80 ? 1 : utf8_length(bytes);
    if (lead == '\r') {
      text += '\n';
      if (bytes.starts_with("\r\n")) length = 2;
    } else if (length == 0) {
      if (report != nullptr && lead != kDegreeSign && lead != kMicroSign && warn_of_guess(text, *report))
        report = nullptr;
      append_utf8(text, lead < 0xA0 ? kWindows1252[lead - 0x80] : lead);
      length = 1;
    } else {
      text += bytes.substr(0, length);
    }
    bytes.remove_prefix(length);
  }
  return text;
}

}  // namespace penstock::yaml
