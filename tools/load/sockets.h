#pragma once

#include <cstdint>

#include "base/descriptor.h"

// Blocking TCP sockets on 127.0.0.1. These throw UserError.

namespace sherwood::tools {

// On a port that the system picks.
Descriptor ListenOnLoopback();
uint16_t PortOfListener(const Descriptor& listener);
Descriptor AcceptOnLoopback(const Descriptor& listener);
Descriptor ConnectOnLoopback(uint16_t port);

}  // namespace sherwood::tools
