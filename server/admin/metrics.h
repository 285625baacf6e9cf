#pragma once

#include <string>

#include "protocol/service.h"
#include "server/admin/admin.h"

namespace sherwood {

// The body of /metrics, from the counters as they stand now. Thread-safe.
std::string ScrapeMetrics(const Admin& admin, Service& service);

}  // namespace sherwood
