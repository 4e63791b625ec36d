// Carries out a plan of subscriptions on a connection.
#pragma once

#include "broker/link_log.h"
#include "broker/paho/connection.h"
#include "broker/subscription_plan.h"

namespace penstock {

/// Returns how many were granted, or nothing if it was cancelled or the broker hung up. A refusal ends nothing, as
/// readings must go out even if commands cannot come in.
std::optional<size_t> subscribe_to_due(Connection& connection, SubscriptionPlan& plan, LinkLog& log,
                                       const Connection::Cancelled& cancelled);

}  // namespace penstock
