// Twinno pH meters for the benchmark: cheap enough for thousands of polls a second, and keeping a journal of when each
// request came and each reply really ended. far_end.py starts it and reads the journal.
//
//   penstock-far-end FOLDER LINES METERS CHARACTER_NS PAUSE_NS
//
// A reply starts PAUSE_NS after the request's own time on the wire. With both times 0, the lines are unpaced.
// Standard input takes "off ADDRESS" and "on ADDRESS".

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <termios.h>

#include <array>
#include <bit>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <span>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "model/file_descriptor.h"

namespace {

using namespace std::chrono_literals;
using penstock::FileDescriptor;
using Bytes = std::vector<uint8_t>;
using Span = std::chrono::nanoseconds;
using Steady = std::chrono::steady_clock;

constexpr size_t kRequestSize = 8;
constexpr uint8_t kReadInput = 4;
/// On a paced line the next request is awaited awake for this long, so that our own waking is not taken for silence.
constexpr Span kVigil = 10ms;

/// A record of the journal. Times are of the monotonic clock.
struct Exchange {
  int64_t heard_ns = 0;
  /// When the reply's last byte went out; 0 if there was no reply.
  int64_t replied_ns = 0;
  int32_t line = 0;
  int32_t address = 0;
};

struct Line {
  FileDescriptor master;
  /// Held open, as the master would report a hang-up between two gateways.
  FileDescriptor slave;
  Bytes heard;
  Steady::time_point heard_at;
  std::vector<uint64_t> polls;
};

void require(bool succeeded, const char* what) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), what);
}

int64_t nanoseconds(Steady::time_point time) { return Span(time.time_since_epoch()).count(); }

uint16_t crc(std::span<const uint8_t> bytes) {
  unsigned sum = 0xFFFF;
  for (const uint8_t byte : bytes) {
    sum ^= byte;
    for (int bit = 0; bit < 8; ++bit) sum = (sum >> 1) ^ ((sum & 1) != 0 ? 0xA001 : 0);
  }
  return static_cast<uint16_t>(sum);
}

/// The electrode signal counts the meter's polls, and the other values follow from it and from the meter's place.
Bytes reply(int line, uint8_t address, uint64_t poll) {
  const uint64_t meter = static_cast<uint64_t>(line) * 256 + address;
  const uint64_t count = poll % 100000;
  Bytes bytes{address, kReadInput, 16};
  for (const uint64_t hundredths : {(count * 13 + meter * 7) % 4000, (count * 37 + meter * 11) % 1400, meter, count}) {
    const auto bits = std::bit_cast<uint32_t>(static_cast<float>(static_cast<double>(hundredths) / 100));
    for (const int shift : {8, 0, 24, 16}) bytes.push_back(static_cast<uint8_t>(bits >> shift));
  }
  const uint16_t sum = crc(bytes);
  bytes.push_back(static_cast<uint8_t>(sum));
  bytes.push_back(static_cast<uint8_t>(sum >> 8));
  return bytes;
}

Line open_line(const std::string& link, int meters) {
  Line line{.master = FileDescriptor(::posix_openpt(O_RDWR | O_NOCTTY)), .polls = std::vector<uint64_t>(meters + 1)};
  std::array<char, 64> name{};
  require(line.master && ::unlockpt(line.master.get()) == 0 &&
              ::ptsname_r(line.master.get(), name.data(), name.size()) == 0,
          "cannot make a pseudo-terminal");
  line.slave = FileDescriptor(::open(name.data(), O_RDWR | O_NOCTTY));
  termios settings{};
  require(::tcgetattr(line.slave.get(), &settings) == 0, "cannot open a pseudo-terminal");
  ::cfmakeraw(&settings);
  require(::tcsetattr(line.slave.get(), TCSANOW, &settings) == 0, "cannot set up a pseudo-terminal");
  require(::symlink(name.data(), link.c_str()) == 0, "cannot link to a pseudo-terminal");
  return line;
}

class FarEnd {
 public:
  FarEnd(const std::string& folder, int lines, int meters, Span character, Span pause)
      : journal_(::open((folder + "/journal").c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0644)),
        character_(character),
        pause_(pause) {
    require(static_cast<bool>(journal_), "cannot create the journal");
    for (int index = 0; index < lines; ++index) {
      lines_.push_back(open_line(folder + "/line" + std::to_string(index), meters));
      watched_.push_back({lines_.back().master.get(), POLLIN, 0});
    }
    watched_.push_back({STDIN_FILENO, POLLIN, 0});
  }

  /// Until standard input ends.
  void run() {
    while (true) {
      const int ready = ::poll(watched_.data(), watched_.size(), Steady::now() < awake_until_ ? 0 : -1);
      require(ready >= 0 || errno == EINTR, "cannot wait");
      if (ready <= 0) {
        std::this_thread::yield();
        continue;
      }
      if (watched_.back().revents != 0 && !obey()) return;
      for (size_t index = 0; index < lines_.size(); ++index) {
        if (watched_[index].revents != 0) listen(static_cast<int>(index));
      }
      const auto records = std::as_bytes(std::span(exchanges_));
      require(::write(journal_.get(), records.data(), records.size()) == std::ssize(records),
              "cannot keep the journal");
      exchanges_.clear();
    }
  }

 private:
  bool obey() {
    char letter = 0;
    if (::read(STDIN_FILENO, &letter, 1) != 1) return false;
    order_ += letter;
    if (letter != '\n') return true;
    off_.at(std::stoul(order_.substr(order_.find(' ')))) = order_.starts_with("off");
    order_.clear();
    return true;
  }

  void listen(int index) {
    Line& line = lines_[index];
    if (line.heard.empty()) line.heard_at = Steady::now();
    std::array<uint8_t, 256> buffer{};
    const ssize_t count = ::read(line.master.get(), buffer.data(), buffer.size());
    require(count > 0, "cannot read a line");
    line.heard.insert(line.heard.end(), buffer.begin(), buffer.begin() + count);
    if (line.heard.size() < kRequestSize) return;

    const uint8_t address = line.heard[0];
    const Bytes whole_meter{address, kReadInput, 0, 0, 0, 8, line.heard[6], line.heard[7]};
    Exchange exchange{.heard_ns = nanoseconds(line.heard_at), .line = index, .address = address};
    if (line.heard == whole_meter && crc(line.heard) == 0 && address < line.polls.size() && !off_.at(address)) {
      exchange.replied_ns = nanoseconds(send(line, reply(index, address, ++line.polls[address])));
    }
    exchanges_.push_back(exchange);
    line.heard.clear();
  }

  /// Gives the time just before the last byte was written: no gateway can have seen it sooner.
  Steady::time_point send(const Line& line, const Bytes& bytes) {
    const size_t lump = character_ == 0s ? bytes.size() : 1;
    Steady::time_point due = line.heard_at + character_ * kRequestSize + pause_;
    Steady::time_point written;
    for (size_t sent = 0; sent < bytes.size(); sent += lump) {
      due += character_;
      std::this_thread::sleep_until(due);
      written = Steady::now();
      require(::write(line.master.get(), &bytes[sent], lump) == static_cast<ssize_t>(lump), "cannot write to a line");
    }
    if (character_ > 0s) awake_until_ = written + kVigil;
    return written;
  }

  FileDescriptor journal_;
  Span character_;
  Span pause_;
  std::vector<Line> lines_;
  std::vector<pollfd> watched_;
  std::vector<Exchange> exchanges_;
  std::array<bool, 256> off_{};
  std::string order_;
  Steady::time_point awake_until_;
};

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() != 5 || (words[3] != "0" && words[1] != "1")) {
    std::fputs("usage: penstock-far-end FOLDER LINES METERS CHARACTER_NS PAUSE_NS (a paced line comes alone)\n",
               stderr);
    return 2;
  }
  ::prctl(PR_SET_TIMERSLACK, 1UL);
  std::signal(SIGTERM, [](int) { ::_exit(0); });
  FarEnd far_end(words[0], std::stoi(words[1]), std::stoi(words[2]), Span(std::stoll(words[3])),
                 Span(std::stoll(words[4])));
  std::fputs("Ready\n", stderr);
  far_end.run();
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "penstock-far-end: %s\n", error.what());
  return 1;
}
