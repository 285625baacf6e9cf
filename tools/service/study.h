#pragma once

#include <span>
#include <string>
#include <vector>

#include "tools/report/html_page.h"
#include "tools/report/table.h"
#include "tools/service/service_run.h"

namespace sherwood::tools {

// Every policy in every scenario, for some seeds.
struct ServiceStudy {
  std::vector<std::string> scenarios;
  std::vector<std::string> policies;
  size_t seeds = 5;
  // By scenario, then by policy, then by seed.
  std::vector<ServiceResult> results;

  std::span<const ServiceResult> runs(size_t scenario, size_t policy) const {
    return std::span(results).subspan((scenario * policies.size() + policy) * seeds, seeds);
  }
};

// A row for each scenario and policy, with the means over the seeds.
Table StudyTable(const ServiceStudy& study);
// The table, and the first seed's P99 and sizes over time.
HtmlPage StudyPage(const ServiceStudy& study);

}  // namespace sherwood::tools
