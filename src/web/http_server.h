// Serves read-only pages over HTTP, with civetweb.
#pragma once

#include <functional>
#include <memory>

#include "model/endpoint.h"
#include "model/file_descriptor.h"

struct mg_connection;
struct mg_context;

namespace penstock {

struct Page {
  int status = 200;
  std::string body;
  std::string type = "text/plain; charset=utf-8";
};

/// It takes GET and HEAD, one request for each connection.
class HttpServer {
 public:
  /// Called on the server's threads, several at once.
  using Pages = std::function<Page(std::string_view path)>;

  /// Null when the address cannot be had.
  static std::unique_ptr<HttpServer> listen(const HostPort& address, Pages pages);

  HttpServer(FileDescriptor listener, Pages pages);
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  /// Waits for the requests that are under way, for two seconds at most.
  ~HttpServer();

 private:
  static void lend_listener(const mg_context* context);
  static int respond(mg_connection* connection);

  FileDescriptor listener_;
  Pages pages_;
  bool listener_lent_ = false;
  mg_context* context_ = nullptr;
};

}  // namespace penstock
