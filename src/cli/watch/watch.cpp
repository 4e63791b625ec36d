#include "cli/watch/watch.h"

#include "broker/broker_client.h"
#include "cli/watch/dashboard.h"
#include "model/text.h"
#include "terminal/interrupts.h"

namespace penstock::cli {
namespace {

constexpr Duration kFrameTime = 250ms;

/// The terminal's second screen, so that what was on the first comes back.
class SecondScreen {
 public:
  SecondScreen() { emit(stdout, "\x1B[?1049h"); }
  SecondScreen(const SecondScreen&) = delete;
  SecondScreen& operator=(const SecondScreen&) = delete;
  ~SecondScreen() { emit(stdout, "\x1B[?1049l"); }

  void show(const std::vector<std::string>& lines) {
    std::string frame = "\x1B[H";
    for (const std::string& line : lines) frame += line + "\x1B[K\n";
    frame += "\x1B[J";
    if (frame != shown_) emit(stdout, frame);
    shown_ = std::move(frame);
  }

 private:
  std::string shown_;
};

std::vector<std::string> frame_for_terminal(const PlantView& view, std::string_view footer) {
  const ScreenSize size = screen_size(stdout);
  // The last row is the cursor's, and some terminals wrap as soon as the last column is filled.
  const Look look{wants_colour(stdout), size.columns - 1};
  const bool has_footer = !footer.empty() && size.rows > 2;
  auto lines = dashboard(view, {.look = look,
                                .rows = size.rows - (has_footer ? 2 : 1),
                                .blocks = has_utf8_locale(),
                                .now = system_clock().wall()});
  if (has_footer) lines.push_back(paint({{footer, Tone::cyan}}, look));
  return lines;
}

}  // namespace

ExitStatus watch(const BusMap& map, std::optional<Duration> duration, std::string_view footer) {
  const Clock& clock = system_clock();
  const Instant end = duration ? clock.now() + *duration : kNever;
  PlantView view(map);
  Waiter waiter;
  const Interrupts interrupts(waiter);
  BrokerClient client(map.broker, view.subscriptions(), [&waiter] { waiter.ring(); });
  std::optional<SecondScreen> screen;
  if (is_screen(stdout)) screen.emplace();

  bool reached_broker = false;
  for (Instant next_frame{}; interrupts.count() == 0 && clock.now() < end && std::ferror(stdout) == 0;) {
    std::vector<std::string> news;
    for (const BrokerClient::Event& event : client.take()) {
      reached_broker = reached_broker || event.kind != BrokerClient::Event::Kind::away;
      view.take(event, news);
    }
    view.keep_time(news);
    if (auto topics = view.take_topics_to_fetch(); !topics.empty()) client.fetch_retained(std::move(topics));
    if (!screen) {
      for (const std::string& line : news) say(printable(line));
    }
    if (clock.now() >= next_frame) {
      if (screen) screen->show(frame_for_terminal(view, footer));
      next_frame = clock.now() + kFrameTime;
    }
    waiter.wait(-1, 0, std::min(next_frame, end));
  }
  if (screen) {
    screen.reset();
    for (const std::string& line : frame_for_terminal(view, "")) say(line);
  }
  if (reached_broker) return ExitStatus::success;
  complain(view.broker_problem.empty() ? "the broker has not answered" : view.broker_problem);
  return ExitStatus::failure;
}

}  // namespace penstock::cli
