// Serves read-only pages over HTTP, with civetweb.
#pragma once

#include <functional>
#include <memory>

#include "model/endpoint.h"
#include "model/file_descriptor.h"

struct mg_connection;
struct mg_context;

namespace penstock {

/// Takes the next piece of a body. False once the client is gone, or too slow.
using BodySink = std::function<bool(std::string_view)>;

struct Page {
  int status = 200;
  std::string body;
  std::string type = "text/plain; charset=utf-8";
  /// The name to save it under, of plain letters. Empty to show it.
  std::string file_name;
  /// In place of `body`, for one that is too large to hold. If it throws, the client sees that it was cut off.
  std::function<void(const BodySink&)> stream;
};

struct PageRequest {
  std::string_view path;
  std::string_view query;

  /// Decoded, and empty if it is missing.
  [[nodiscard]] std::string parameter(const char* name) const;
  [[nodiscard]] bool has_only(std::initializer_list<std::string_view> names) const;
};

/// It takes GET and HEAD, one request for each connection.
class HttpServer {
 public:
  /// Called on the server's threads, several at once.
  using Pages = std::function<Page(const PageRequest&)>;

  /// Null when the address cannot be had. With a `password`, every request needs it, under any user name.
  static std::unique_ptr<HttpServer> listen(const HostPort& address, std::string password, Pages pages);

  HttpServer(FileDescriptor listener, std::string password, Pages pages);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  /// Waits for the requests that are under way, for two seconds at most.
  ~HttpServer();

 private:
  static void lend_listener(const mg_context* context);
  static int respond(mg_connection* connection);
  [[nodiscard]] Page page_for(mg_connection* connection) const;

  FileDescriptor listener_;
  std::string password_;
  Pages pages_;
  bool listener_lent_ = false;
  mg_context* context_ = nullptr;
};

}  // namespace penstock
