#include "daemon/logging.h"

#include <spdlog/async.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

namespace penstock {
namespace {

constexpr size_t kMostQueuedLines = 512;

class TimeStamp final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/, spdlog::memory_buf_t& line) override {
    line.append(format_time(message.time));
  }
  [[nodiscard]] std::unique_ptr<custom_flag_formatter> clone() const override { return std::make_unique<TimeStamp>(); }
};

/// Passes lines on with our clock's time, as spdlog's ends in 2038 where time_t has 32 bits.
class Stamper final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
 public:
  explicit Stamper(std::shared_ptr<spdlog::logger> next) : next_(std::move(next)) {
    next_->set_level(spdlog::level::trace);
  }

 private:
  void sink_it_(const spdlog::details::log_msg& message) override {
    next_->log(system_clock().wall(), message.source, message.level, message.payload);
  }
  void flush_() override { next_->flush(); }

  std::shared_ptr<spdlog::logger> next_;
};

class JournalPriority final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/, spdlog::memory_buf_t& line) override {
    line.push_back(std::string_view("7764326").at(static_cast<size_t>(message.level)));
  }
  [[nodiscard]] std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<JournalPriority>();
  }
};

}  // namespace

/// The variable is inherited, so it counts only while it names our own standard error.
bool writes_to_journal() {
  const char* stream = std::getenv("JOURNAL_STREAM");  // NOLINT(concurrency-mt-unsafe): it is changed only at the start
  struct stat error_stream{};
  return stream != nullptr && ::fstat(STDERR_FILENO, &error_stream) == 0 &&
         fmt::format("{}:{}", error_stream.st_dev, error_stream.st_ino) == stream;
}

void log_for_terminal() {
  auto logger = std::make_shared<spdlog::logger>("", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  logger->set_pattern("penstock: %v");
  logger->set_level(spdlog::level::warn);
  spdlog::set_default_logger(std::move(logger));
}

DaemonLog::DaemonLog() {
  auto writer = std::make_shared<spdlog::details::thread_pool>(kMostQueuedLines, 1);
  auto logger = std::make_shared<spdlog::async_logger>("", std::make_shared<spdlog::sinks::stderr_sink_mt>(), writer,
                                                       spdlog::async_overflow_policy::overrun_oldest);
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<JournalPriority>('*').add_flag<TimeStamp>('~');
  formatter->set_pattern(writes_to_journal() ? "<%*>%v" : "%~ %l: %v");
  logger->set_formatter(std::move(formatter));
  spdlog::set_default_logger(std::make_shared<spdlog::logger>("", std::make_shared<Stamper>(std::move(logger))));
  writer_ = std::move(writer);
}

DaemonLog::~DaemonLog() { log_for_terminal(); }

void DaemonLog::set_level(LogLevel level) {
  constexpr std::array kLevels{spdlog::level::trace, spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                               spdlog::level::err};
  spdlog::default_logger_raw()->set_level(kLevels.at(static_cast<size_t>(level)));
}

}  // namespace penstock
