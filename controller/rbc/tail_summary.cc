#include "controller/rbc/tail_summary.h"

#include <fmt/format.h>

#include <array>

#include "base/formatting.h"
#include "base/user_error.h"

namespace sherwood::controller {
namespace {

void CheckTailFigure(std::string_view figure, std::string_view owner, double value) {
  if (value >= 0 && value <= kMaxRbc) return;
  throw UserError(fmt::format("the {} of '{}' is {}; it must be a number from 0 to {}", figure,
                              Printable(owner), value, kMaxRbc));
}

}  // namespace

std::string_view RbcSourceName(RbcSource source) {
  constexpr std::array kNames = {"none", "inferred", "fleet", "requests", "counts"};
  return kNames.at(static_cast<size_t>(source));
}

void CheckTailSummary(const TailSummary& summary) {
  CheckTailFigure("P99", "requests", summary.request_p99_ms);
  for (const BackendTail& backend : summary.backends) {
    CheckTailFigure("RBC", backend.name, backend.rbc);
    CheckTailFigure("query P99", backend.name, backend.query_p99_ms);
    CheckTailFigure("mean query latency", backend.name, backend.query_mean_ms);
  }
}

}  // namespace sherwood::controller
