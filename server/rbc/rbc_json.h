#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "controller/rbc/request_window.h"
#include "controller/rbc/tail_summary.h"
#include "protocol/wire/host.h"

// The JSON that applications, caches and the RBC server exchange. The readers throw UserError.

namespace sherwood::server {

// {"requests":[{"latency_ms":9,"slowest":"a","queries":[{"backend":"a","latency_ms":8}]}]}
std::vector<controller::RequestSample> ReadRequestsJson(std::string_view text);

std::string WriteSummaryJson(const controller::TailSummary& summary);
// Ignores unknown fields, because the server may run a newer version.
controller::TailSummary ReadSummaryJson(std::string_view text);

// One object. Values that are whole numbers come out as numbers. The stats "name:1", "name:2" and
// so on become the array of strings "names".
std::string WriteStatsJson(const protocol::StatList& stats);

}  // namespace sherwood::server
