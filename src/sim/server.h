// Runs a plant in real time, and takes commands on the socket `control.sock` in its folder. A command is one line, and
// so is its answer: `ok`, `ok JSON` or `error MESSAGE`.
#pragma once

#include "model/file_descriptor.h"
#include "sim/plant.h"

namespace penstock::sim {

class Server {
 public:
  Server() = default;
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  /// Creates the folder, and claims it against other simulators.
  Outcome<> open(const std::filesystem::path& folder);
  /// Until SIGINT, SIGTERM or SIGHUP.
  Outcome<> run(Plant& plant);

 private:
  struct Controller {
    FileDescriptor socket;
    std::string input;
    std::string output;
  };

  /// False once the controller has gone.
  static bool serve(Controller& controller, Plant& plant);

  FileDescriptor folder_;
  FileDescriptor listener_;
  FileDescriptor signals_;
  std::list<Controller> controllers_;
};

/// Has the simulator that runs in `folder` carry out a command.
Outcome<std::string> send_command(const std::filesystem::path& folder, const std::string& command);

}  // namespace penstock::sim
