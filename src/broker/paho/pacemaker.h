// Keeps Paho's threads from dozing.
#pragma once

namespace penstock {

// Paho's two threads serve all clients of the process, and both doze. The receiver sleeps for 100 ms whenever
// nothing has come in for a second, and the sender can miss its signal and then waits for a second. A second client,
// whose other end is a loopback socket in this process, rouses them without a byte on the uplink.

/// Call before any other use of Paho. The client stays until the process ends, and so do Paho's threads.
void start_pacemaker();
/// Needed more than once a second. It also makes the receiver look at a new socket.
void wake_paho_receiver();
void wake_paho_sender();

}  // namespace penstock
