#include "broker/subscribing.h"

namespace penstock {

std::optional<size_t> subscribe_to_due(Connection& connection, SubscriptionPlan& plan, LinkLog& log,
                                       const Connection::Cancelled& cancelled) {
  size_t granted = 0;
  for (const std::string& filter : plan.due(system_clock().now())) {
    const Connection::Subscribed answer = connection.subscribe(filter, cancelled);
    if (cancelled()) return std::nullopt;
    if (answer == Connection::Subscribed::granted) {
      ++granted;
      if (plan.granted(filter)) log.subscribed_at_last(filter);
    } else if (answer == Connection::Subscribed::refused) {
      plan.refused(filter, system_clock().now());
      log.subscription_failed(filter, false);
    } else {
      if (plan.hung_up(filter, system_clock().now())) log.subscription_failed(filter, true);
      return std::nullopt;
    }
  }
  return granted;
}

}  // namespace penstock
