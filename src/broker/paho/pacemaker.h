// Keeps Paho's threads from dozing.
#pragma once

#include <functional>

#include "model/time.h"

namespace penstock {

// Paho's two threads serve all clients of the process, and both doze. The receiver sleeps for 100 ms whenever
// nothing has come in for a second, and the sender can miss its signal and then waits for a second. A second client,
// whose other end is a loopback socket in this process, rouses them without a byte on the uplink.

/// Call before any other use of Paho. The client stays until the process ends, and so do Paho's threads.
void start_pacemaker();
/// It also makes the receiver look at a new socket.
void wake_paho_receiver();
/// Something has come in, which is as good as a waking.
void note_paho_received();
/// The last moment for waking the receiver before it dozes.
Instant paho_receiver_needs_waking_at();
void wake_paho_sender();
/// The sender serves all clients in one order, and so tells when it has written what it was given so far. `action` may
/// run sooner, and on any thread.
void when_paho_has_written(std::function<void()> action);
/// Waits until the sender has run `action`. This is the cheap way to publish many messages: any other thread takes
/// turns with the sender for Paho's one lock at each of them.
void run_on_paho_sender(const std::function<void()>& action);

}  // namespace penstock
