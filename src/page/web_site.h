// What the web listener answers at each path.
#pragma once

#include "output/live_state.h"
#include "page/view.h"
#include "report/plant.h"
#include "web/http_server.h"

namespace penstock {

/// Safe from any thread.
class WebSite {
 public:
  WebSite(const OutputContext& context, const LiveState& live) : context_(context), live_(live) {}

  void configure(const BusMap& map);
  Page page_at(const PageRequest& request);

 private:
  /// Gives back its place among the readers of the record.
  using Turn = std::shared_ptr<void>;

  [[nodiscard]] std::shared_ptr<const Plant> plant() const;
  /// Null if too many are reading already. Downloads, which may take minutes, count apart.
  Turn take_turn(bool is_long);
  Page from_record(const Plant& plant, const PageRequest& request);
  Page trends(const Plant& plant, const View& view);
  /// The page of `make`, which holds a turn until it has been sent.
  Page in_turn(bool is_long, const std::function<Page()>& make);

  const OutputContext& context_;
  const LiveState& live_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Plant> plant_;
  std::atomic<int> record_readers_ = 0;
  std::atomic<int> downloads_ = 0;
};

}  // namespace penstock
