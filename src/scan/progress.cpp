#include "scan/progress.h"

#include <fmt/format.h>

#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {

Progress::Progress() : on_screen_(is_screen(stderr)) {}

void Progress::show(const std::string& doing, Duration left) {
  constexpr size_t kBarLength = 16;
  const Instant now = system_clock().now();
  if (now < next_) return;
  next_ = now + (on_screen_ ? 100ms : 3s);
  const double share = to_seconds(now - began_) / to_seconds(now - began_ + left + 1ms);
  const auto seconds = std::chrono::ceil<std::chrono::seconds>(left).count();
  const std::string line = fmt::format("[{:.<{}}] {:2.0f}%, up to {}:{:02} left: {}",
                                       std::string(static_cast<size_t>(share * kBarLength), '#'), kBarLength,
                                       share * 100, seconds / 60, seconds % 60, doing);
  if (!on_screen_) return tell(line);
  emit(stderr, fmt::format("\r{}\x1B[K", clip(line, screen_size(stderr).columns - 1)));
  drawn_ = true;
}

void Progress::note(const std::string& text) {
  wipe();
  tell(printable(text));
}

void Progress::wipe() {
  if (std::exchange(drawn_, false)) emit(stderr, "\r\x1B[K");
}

}  // namespace penstock::cli
