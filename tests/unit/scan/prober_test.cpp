#include "scan/prober.h"

#include <fcntl.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <thread>

namespace penstock::cli {
namespace {

constexpr uint8_t kAcknowledgement = 0x06;

/// A slow instrument's answer to an earlier knock, which comes just as the next is sent.
class LateReply : public testing::Test {
 protected:
  Prober& open(bool echo) {
    std::array<char, 64> path{};
    EXPECT_EQ(::unlockpt(far_end_.get()), 0);
    EXPECT_EQ(::ptsname_r(far_end_.get(), path.data(), path.size()), 0);
    Prober& prober = prober_.emplace(LineSettings{.path = path.data(), .echo = echo}, 1s);
    EXPECT_TRUE(prober.open());
    return prober;
  }
  void send(const Bytes& bytes) { EXPECT_EQ(::write(far_end_.get(), bytes.data(), bytes.size()), std::ssize(bytes)); }
  uint8_t receive() {
    uint8_t byte = 0;
    EXPECT_EQ(::read(far_end_.get(), &byte, 1), 1);
    return byte;
  }
  bool stirs(Protocol protocol, Duration timeout = 30ms) {
    return prober_->knock({.protocol = protocol, .address = 5, .timeout = timeout}).stirred;
  }

 private:
  FileDescriptor far_end_{::posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC)};
  std::optional<Prober> prober_;
};

TEST_F(LateReply, IsHeardInTheSilenceBeforeAKnock) {
  const Prober& prober = open(false);
  send({0x04, 0x84, 0x01, 0x92, 0xC1});
  EXPECT_TRUE(stirs(Protocol::modbus_rtu));
  send({kAcknowledgement});
  EXPECT_TRUE(stirs(Protocol::jenco));
  EXPECT_TRUE(prober.heard_jenco());
  EXPECT_FALSE(stirs(Protocol::jenco));
}

TEST_F(LateReply, IsHeardInFrontOfTheEcho) {
  const Prober& prober = open(true);
  const std::jthread adapter([this] { send({kAcknowledgement, receive()}); });
  EXPECT_TRUE(stirs(Protocol::jenco, 3s));
  EXPECT_TRUE(prober.heard_jenco());
}

TEST_F(LateReply, IsNotMadeOfGlitches) {
  open(false);
  send({0x00, 0xFF, 0x00});
  EXPECT_FALSE(stirs(Protocol::jenco));
}

}  // namespace
}  // namespace penstock::cli
