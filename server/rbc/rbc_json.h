#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "controller/request_window.h"
#include "controller/tail_summary.h"
#include "protocol/host.h"

// The JSON that applications, caches and the RBC server exchange. The readers throw Refusal.

namespace sherwood {

// {"requests":[{"latency_ms":9,"slowest":"a","queries":[{"backend":"a","latency_ms":8}]}]}
std::vector<RequestSample> ReadRequestsJson(std::string_view text);

std::string WriteSummaryJson(const TailSummary& summary);
// Passes over fields that it does not know, for the server may be the newer one.
TailSummary ReadSummaryJson(std::string_view text);

// One object. Values that are whole numbers come out as numbers.
std::string WriteStatsJson(const StatList& stats);

}  // namespace sherwood
