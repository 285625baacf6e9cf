#include "tools/group_sim/group_study.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <iterator>

namespace sherwood::tools {
namespace {

using Substrate = GroupDesign::Substrate;
using GroupWrites = GroupDesign::Writes;

constexpr auto kSweptDesigns = std::to_array<GroupDesign>({
    {Substrate::kErew},
    {Substrate::kCrew},
    {Substrate::kErew, GroupWrites::kAllPeers, false},
    {Substrate::kErew, GroupWrites::kAllPeers, true},
});

std::vector<GroupDesign> EveryGroupDesign() {
  std::vector<GroupDesign> designs = {{Substrate::kErew}, {Substrate::kCrew}};
  for (const Substrate substrate : {Substrate::kErew, Substrate::kCrew}) {
    for (const bool is_strong : {false, true}) {
      for (const GroupWrites writes : {GroupWrites::kPrimaryBroadcast,
                                       GroupWrites::kPrimaryTimestamp, GroupWrites::kAllPeers}) {
        designs.push_back({substrate, writes, is_strong});
      }
    }
  }
  return designs;
}

std::string GroupDesignName(GroupDesign design) {
  constexpr std::array kWrites = {"baseline", "primary-broadcast", "primary-timestamp",
                                  "all-peers"};
  const char* const mode = design.is_strong ? " strong" : " eventual";
  return fmt::format("{} {}{}", design.substrate == Substrate::kErew ? "EREW" : "CREW",
                     kWrites.at(static_cast<size_t>(design.writes)),
                     design.writes == GroupWrites::kNoCache ? "" : mode);
}

double SweptValue(const GroupTrial& trial) {
  if (trial.sweep == GroupSweep::kWrites) return 100 * trial.deployment.write_share;
  return trial.sweep == GroupSweep::kBandwidth ? trial.deployment.gbits : trial.deployment.servers;
}

Chart GroupSweepChart(std::span<const GroupTrial> trials, const char* x_label) {
  Chart chart{.title = "Throughput", .x_label = x_label, .y_label = "million requests a second"};
  for (const GroupDesign design : kSweptDesigns) chart.series.push_back({GroupDesignName(design)});
  for (size_t i = 0; i < trials.size(); ++i) {
    if (i % kSweptDesigns.size() == 0) chart.x.push_back(SweptValue(trials[i]));
    chart.series[i % kSweptDesigns.size()].values.push_back(trials[i].outcome.million_per_second);
  }
  return chart;
}

Table GroupCostTable(const GroupCosts& costs) {
  Table table({{"cost", Table::Kind::kText}, {"value"}, {"meaning", Table::Kind::kText}});
  for (const GroupCostField& field : GroupCostFields()) {
    table.AddRow({std::string(field.name), fmt::format("{}", costs.*field.cost),
                  std::string(field.meaning)});
  }
  return table;
}

}  // namespace

// The values are those of the thesis's Table 4.1.
std::vector<GroupTrial> PlanGroupSweep(GroupSweep sweep, const GroupDeployment& base) {
  std::vector<GroupTrial> trials;
  const auto vary = [&]<typename T>(T GroupDeployment::*field, std::initializer_list<T> values) {
    GroupDeployment deployment = base;
    for (const T value : values) {
      deployment.*field = value;
      for (const GroupDesign design : kSweptDesigns) trials.push_back({sweep, deployment, design});
    }
  };
  switch (sweep) {
    case GroupSweep::kDesigns:
      for (const GroupDesign design : EveryGroupDesign()) trials.push_back({sweep, base, design});
      break;
    case GroupSweep::kWrites:
      vary(&GroupDeployment::write_share, {0.0, 0.01, 0.02, 0.05, 0.1, 0.15});
      break;
    case GroupSweep::kBandwidth:
      vary(&GroupDeployment::gbits, {10.0, 40.0, 56.0, 100.0, 200.0, 400.0, 560.0});
      break;
    case GroupSweep::kServers:
      vary(&GroupDeployment::servers, {20U, 40U, 60U, 100U});
      break;
  }
  return trials;
}

Table GroupTable(std::span<const GroupTrial> trials) {
  Table table({{"servers"},
               {"Gbit/s"},
               {"writes %"},
               {"design", Table::Kind::kText},
               {"M/s"},
               {"x EREW"},
               {"cached %"},
               {"waited %"},
               {"coherence %"},
               {"mean core %"},
               {"top core %"},
               {"top NIC %"},
               {"top memory %"}});
  const auto percent = [](double share) { return fmt::format("{:.0f}", 100 * share); };
  double baseline = 0;
  for (const auto& [sweep, deployment, design, outcome] : trials) {
    if (design.substrate == Substrate::kErew && design.writes == GroupWrites::kNoCache) {
      baseline = outcome.million_per_second;
    }
    table.AddRow({fmt::format("{}", deployment.servers), fmt::format("{:g}", deployment.gbits),
                  fmt::format("{:g}", 100 * deployment.write_share), GroupDesignName(design),
                  fmt::format("{:.2f}", outcome.million_per_second),
                  fmt::format("{:.2f}", outcome.million_per_second / baseline),
                  percent(outcome.cached), percent(outcome.waited), percent(outcome.coherence),
                  percent(outcome.mean_core), percent(outcome.busiest_core),
                  percent(outcome.busiest_nic), percent(outcome.busiest_memory)});
  }
  return table;
}

HtmlPage GroupPage(std::span<const GroupTrial> trials, const GroupDeployment& base) {
  HtmlPage page("Symmetric caching, simulated");
  page.AddParagraph(fmt::format(
      "A simulation with the costs below, not a measurement. Servers have {} cores, and cache {} "
      "of {} keys, which follow Zipf {}. Clients {}. The seed is {}.",
      base.cores, base.cached_keys, base.keys, base.alpha,
      base.informed_clients ? "send an uncached key to its home" : "pick any server", base.seed));
  constexpr std::array kHeadings = {"Designs", "Writes", "Bandwidth", "Servers"};
  constexpr std::array kAxes = {"", "writes (%)", "Gbit/s", "servers"};
  for (size_t sweep = 0; sweep < kHeadings.size(); ++sweep) {
    std::vector<GroupTrial> own;
    std::ranges::copy_if(trials, std::back_inserter(own), [sweep](const GroupTrial& trial) {
      return trial.sweep == static_cast<GroupSweep>(sweep);
    });
    if (own.empty()) continue;
    page.AddHeading(kHeadings.at(sweep));
    if (own.front().sweep != GroupSweep::kDesigns) {
      page.AddChart(GroupSweepChart(own, kAxes.at(sweep)));
    }
    page.AddTable(GroupTable(own));
  }
  page.AddHeading("Costs assumed");
  page.AddTable(GroupCostTable(base.costs));
  return page;
}

}  // namespace sherwood::tools
