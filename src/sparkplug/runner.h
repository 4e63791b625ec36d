// The edge node's thread: it joins the node's decisions to the inbox, the disk and the link.
#pragma once

#include "sparkplug/edge_node.h"
#include "sparkplug/inbox.h"
#include "sparkplug/state_file.h"

namespace penstock::sparkplug {

/// It runs until the inbox is closed.
class Runner {
 public:
  Runner(NodeMap map, const std::filesystem::path& state_dir, Inbox& inbox, EdgeNode::Gateway gateway);
  ~Runner() { thread_.join(); }

  [[nodiscard]] bool has_ended() const { return ended_; }

 private:
  void run(const NodeMap& map, EdgeNode::Gateway gateway);
  /// True if it took a new link.
  bool link_up(const NodeMap& map);
  void take(Inbox::Mail& mail);
  void take(const Link::News& news);
  void send();
  void let_go();
  void finish(Instant stop_by);
  BdSeq reserve_bd_seq();

  Inbox& inbox_;
  StateFile file_;
  std::optional<EdgeNode> node_;
  Link::Plan plan_;
  std::optional<Link> link_;
  std::shared_ptr<Connection> connection_;
  std::atomic<uint8_t> next_bd_seq_ = 0;
  std::atomic<Instant> last_turn_;
  std::atomic<bool> ended_ = false;
  std::thread thread_;
};

}  // namespace penstock::sparkplug
