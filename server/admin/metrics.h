#pragma once

#include <string>

#include "protocol/execute/service.h"
#include "server/admin/admin.h"

namespace sherwood::server {

// The body of /metrics, from the counters as they stand now. Thread-safe.
std::string ScrapeMetrics(const Admin& admin, protocol::Service& service);

}  // namespace sherwood::server
