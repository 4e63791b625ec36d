#include <gmock/gmock.h>
#include <openssl/sha.h>

#include <random>

#include "broker/subscription_plan.h"
#include "broker/transport/http_head.h"
#include "broker/transport/layer.h"

namespace penstock {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

class WebSocketTest : public testing::Test {
 protected:
  /// The reply that opens it.
  std::string handshake() {
    EXPECT_TRUE(layer->pass(wire, plain));
    const std::string key = HttpHead{.text = std::exchange(wire.to_broker, {})}.field("sec-websocket-key");
    const std::string text = key + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
    std::string digest(SHA_DIGEST_LENGTH, '\0');
    SHA1(reinterpret_cast<const unsigned char*>(text.data()), text.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
    return "HTTP/1.1 101 OK\r\nSEC-WebSocket-Accept:  " + base64(digest) + "\r\n\r\n";
  }

  Layer::Passed receive(const std::string& bytes) {
    wire.from_broker += bytes;
    return layer->pass(wire, plain);
  }

  std::unique_ptr<Layer> layer = make_websocket_layer({false, {"h", 80}, "/mqtt"});
  Passage wire;
  Passage plain;
};

TEST_F(WebSocketTest, FramesOfEveryLengthPassHoweverTheyAreCut) {
  const std::string middle(300, 'm');
  const std::string large(70'000, 'l');
  const std::string bytes = handshake() + "\x02\x01z\x89\x02hi\x80\x00\x82\x7E\x01\x2C"s + middle +
                            "\x82\x7F\0\0\0\0\0\x01\x11\x70"s + large + "\x8A\x00\x82\x01!"s;
  std::mt19937 random(1);
  for (size_t begin = 0, size = 0; begin < bytes.size(); begin += size) {
    size = 1 + random() % 3;
    ASSERT_TRUE(receive(bytes.substr(begin, size)));
  }
  EXPECT_EQ(plain.from_broker, "z" + middle + large + "!");
  // The ping's answer.
  ASSERT_EQ(wire.to_broker.size(), 8U);
  EXPECT_EQ(wire.to_broker.substr(0, 2), "\x8A\x82");
  EXPECT_EQ(wire.to_broker[6] ^ wire.to_broker[2], 'h');
  EXPECT_EQ(receive("\x88\x00"s).error(), "");
}

TEST_F(WebSocketTest, NothingLeavesBeforeTheHandshakeAndTextIsNoMqtt) {
  plain.to_broker = "connect";
  const std::string reply = handshake();
  EXPECT_EQ(plain.to_broker, "connect");
  EXPECT_THAT(receive(reply + "\x81\x01x").error(), HasSubstr("does not carry MQTT"));
}

TEST_F(WebSocketTest, APageOrAWrongProofIsNamed) {
  EXPECT_THAT(receive("HTTP/1.1 404 Not\x1B Found\r\n\r\n").error(), HasSubstr("404 Not\\x1B Found"));
  EXPECT_FALSE(receive("HTTP/1.1 101 OK\r\nSec-WebSocket-Accept: x\r\n\r\n"));
  EXPECT_THAT(receive("\x20\x02").error(), HasSubstr("not in HTTP"));
}

TEST(ProxyTest, TheBrokersFirstBytesMayComeWithTheReply) {
  const auto layer = make_proxy_layer({{"p", 1}, "me:pw"}, {"::1", 1883});
  Passage wire{.from_broker = "HTTP/1.0 200 OK\r\n"};
  Passage plain{.to_broker = "connect"};
  ASSERT_TRUE(layer->pass(wire, plain));
  EXPECT_EQ(std::exchange(wire.to_broker, {}),
            "CONNECT [::1]:1883 HTTP/1.1\r\nHost: [::1]:1883\r\nProxy-Authorization: Basic bWU6cHc=\r\n\r\n");
  wire.from_broker += "Via: p\r\n\r\nfirst";
  ASSERT_TRUE(layer->pass(wire, plain));
  EXPECT_EQ(wire.to_broker, "connect");
  EXPECT_EQ(plain.from_broker, "first");
}

TEST(SubscriptionPlanTest, OneHangUpIsAnAccidentAndAfterTwoThePauseOutlastsTheConnection) {
  const Instant now = Instant{} + 1h;
  SubscriptionPlan plan({"a", "b"});
  EXPECT_FALSE(plan.hung_up("a", now));
  plan.start(now);
  EXPECT_THAT(plan.due(now + 2s), testing::ElementsAre("a", "b"));
  EXPECT_TRUE(plan.hung_up("a", now));
  plan.start(now);
  EXPECT_FALSE(plan.granted("b"));
  EXPECT_THAT(plan.due(now + 9s), testing::IsEmpty());
  EXPECT_THAT(plan.due(now + 10s), testing::ElementsAre("a"));
  EXPECT_TRUE(plan.granted("a"));
  EXPECT_FALSE(plan.hung_up("a", now));
}

}  // namespace
}  // namespace penstock
