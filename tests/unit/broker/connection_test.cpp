#include "broker/paho/connection.h"

#include <gmock/gmock.h>
#include <linux/tcp.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

#include <future>
#include <thread>

#include "broker/transport/sockets.h"

namespace penstock {
namespace {

using namespace std::string_literals;

void await_input(const FileDescriptor& socket) {
  pollfd wait{.fd = socket.get(), .events = POLLIN};
  if (::poll(&wait, 1, 30'000) != 1) throw std::runtime_error("nothing came");
}

std::string receive(const FileDescriptor& socket) {
  await_input(socket);
  std::string bytes(4096, '\0');
  bytes.resize(static_cast<size_t>(std::max<ssize_t>(::recv(socket.get(), bytes.data(), bytes.size(), 0), 0)));
  if (bytes.empty()) throw std::runtime_error("it hung up");
  return bytes;
}

FileDescriptor accept_as_broker(const LoopbackListener& listener) {
  await_input(listener.socket);
  FileDescriptor client = listener.accept_own();
  receive(client);
  const std::string connack = "\x20\x02\x00\x00"s;
  ::send(client.get(), connack.data(), connack.size(), MSG_NOSIGNAL);
  return client;
}

template <class Option>
Option tcp_option(int socket, int name) {
  Option option{};
  socklen_t length = sizeof option;
  EXPECT_EQ(::getsockopt(socket, IPPROTO_TCP, name, &option, &length), 0);
  return option;
}

TEST(ConnectionTest, ABatchSharesItsSegmentsAndWhatFollowsIsNotHeldBack) {
  constexpr uint32_t kMessages = 50;
  ignore_web_proxies();
  const LoopbackListener listener;
  auto accepted = std::async(std::launch::async, accept_as_broker, std::cref(listener));
  Connection connection({.broker = {.client_id = "gw"}}, {.address = {"127.0.0.1", listener.port}},
                        {[](uint32_t, int, const std::string&) {}, [](const Incoming&) {}, [] {}});
  ASSERT_TRUE(connection.open([] { return false; }));
  const FileDescriptor broker = accepted.get();

  std::vector<Publish> batch(kMessages, {.topic = share("gw/ph/reading"), .payload = share("7.0")});
  batch.back().payload = share("last");
  connection.publish(batch);
  for (std::string received; !received.ends_with("last");) received += receive(broker);

  const int socket = sockets_by_local_port(listener.port).begin()->second;
  for (int look = 0; look < 3000 && tcp_option<int>(socket, TCP_CORK) != 0; ++look) std::this_thread::sleep_for(10ms);
  EXPECT_EQ(tcp_option<int>(socket, TCP_CORK), 0);
  // An emulated processor is told only the first fields, and so counts none.
  EXPECT_LT(tcp_option<tcp_info>(socket, TCP_INFO).tcpi_data_segs_out, kMessages / 2);
  connection.close(false);
}

}  // namespace
}  // namespace penstock
