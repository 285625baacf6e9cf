#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "tools/group_sim/group_run.h"
#include "tools/report/html_page.h"
#include "tools/report/table.h"

// The thesis's experiments, and their reports.

namespace sherwood::tools {

enum class GroupSweep : uint8_t { kDesigns, kWrites, kBandwidth, kServers };

struct GroupTrial {
  GroupSweep sweep;
  GroupDeployment deployment;
  GroupDesign design;
  GroupOutcome outcome;
};

// The trials to run, without outcomes. Each deployment's begin with the EREW baseline.
std::vector<GroupTrial> PlanGroupSweep(GroupSweep sweep, const GroupDeployment& base);

Table GroupTable(std::span<const GroupTrial> trials);
HtmlPage GroupPage(std::span<const GroupTrial> trials, const GroupDeployment& base);

}  // namespace sherwood::tools
