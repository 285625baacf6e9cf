#pragma once

#include <cstdint>

#include "server/descriptor.h"

// Blocking TCP sockets on 127.0.0.1. These throw Refusal.

namespace sherwood {

// On a port that the system picks.
Descriptor ListenOnLoopback();
uint16_t PortOfListener(const Descriptor& listener);
Descriptor AcceptOnLoopback(const Descriptor& listener);
Descriptor ConnectOnLoopback(uint16_t port);

}  // namespace sherwood
