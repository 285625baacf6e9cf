#include <fmt/format.h>

#include <set>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/cli/command_line.h"
#include "tools/cli/parallel.h"
#include "tools/cli/progress.h"
#include "tools/cli/report_files.h"
#include "tools/group_sim/group_study.h"
#include "tools/sim/commands.h"

namespace sherwood::tools {
namespace {

constexpr std::string_view kGroupSimUsage = R"(Usage: sherwood-sim group [FLAG...]

Simulates symmetric caching and its baselines on many servers, with cores, NICs and memory as
queues. Tells each design's throughput, and what limits it.

  sherwood-sim group --sweep designs,writes,bandwidth,servers --html report.html
  sherwood-sim group --network tcp --clients informed --cost value-bytes=1000
)";

std::string GroupSimIntroduction() {
  std::string text =
      fmt::format("{}\nCosts, with their values for rdma and tcp:\n", kGroupSimUsage);
  for (const GroupCostField& field : GroupCostFields()) {
    text += fmt::format("  {:21} {:>4} {:>5}  {}\n", field.name, GroupCosts().*field.cost,
                        GroupCosts::Tcp().*field.cost, field.meaning);
  }
  return text;
}

struct GroupSimFlags {
  std::vector<Option> DeploymentOptions();
  std::vector<Option> RunOptions();

  GroupDeployment deployment;
  // Applied after --network, whatever the order of the flags.
  std::vector<std::string> cost_changes;
  std::set<GroupSweep> sweeps;
  size_t jobs = 2;
};

std::vector<Option> GroupSimFlags::DeploymentOptions() {
  constexpr int64_t kMaxKeys = 1'000'000'000'000;
  return {
      {"servers", 0, "NUM", "In the group (default: 20)",
       [this](std::string_view text) { deployment.servers = server::ParseInt(text, 2, 128); }},
      {"cores", 0, "NUM", "Of a server (default: 32)",
       [this](std::string_view text) { deployment.cores = server::ParseInt(text, 1, 256); }},
      {"bandwidth", 0, "NUM", "Of a NIC, in Gbit/s each way (default: 40)",
       [this](std::string_view text) {
         deployment.gbits = server::ParseNumber(text, 0.001, 100'000);
       }},
      {"keys", 0, "NUM", "In all (default: 250000000)",
       [this](std::string_view text) {
         deployment.keys = server::ParseInteger(text, 1, kMaxKeys);
       }},
      {"cached-keys", 0, "NUM", "The hottest, which every server holds (default: 250000)",
       [this](std::string_view text) {
         deployment.cached_keys = server::ParseInteger(text, 0, kMaxKeys);
       }},
      {"alpha", 0, "NUM", "Zipf's exponent (default: 0.99)",
       [this](std::string_view text) { deployment.alpha = server::ParseNumber(text, 0, 4); }},
      {"writes", 0, "SHARE", "Of the requests, such as 5% (default: 1%)",
       [this](std::string_view text) { deployment.write_share = server::ParseShare(text, 0, 1); }},
      {"clients", 0, "KIND",
       "transparent ones pick any server; informed ones send an uncached key to its owner "
       "(default: transparent)",
       [this](std::string_view text) {
         deployment.informed_clients = server::ParseChoice(text, {"transparent", "informed"}) == 1;
       }},
      {"network", 0, "NAME", "Take the costs of rdma or tcp (default: rdma)",
       [this](std::string_view text) {
         const bool is_tcp = server::ParseChoice(text, {"rdma", "tcp"}) == 1;
         deployment.costs = is_tcp ? GroupCosts::Tcp() : GroupCosts();
       }},
      {"cost", 0, "COST=NUM,...", "Change some of those",
       [this](std::string_view text) {
         for (const std::string& change : server::SplitList(text)) {
           SetGroupCost(deployment.costs, change);
           cost_changes.push_back(change);
         }
       }},
  };
}

std::vector<Option> GroupSimFlags::RunOptions() {
  return {
      {"sweep", 0, "NAME,...", "Of designs, writes, bandwidth, servers (default: designs)",
       [this](std::string_view text) {
         for (const std::string& name : server::SplitList(text)) {
           sweeps.insert(static_cast<GroupSweep>(
               server::ParseChoice(name, {"designs", "writes", "bandwidth", "servers"})));
         }
       }},
      {"clients-per-core", 0, "NUM", "Each has one request out at a time (default: 8)",
       [this](std::string_view text) {
         deployment.clients_per_core = server::ParseInt(text, 1, 64);
       }},
      {"requests-per-client", 0, "NUM", "The first half warm up (default: 80)",
       [this](std::string_view text) {
         deployment.requests_per_client = server::ParseInt(text, 10, 1'000'000);
       }},
      {"seed", 0, "NUM", "For the requests and the keys' owners (default: 1)",
       [this](std::string_view text) {
         deployment.seed = server::ParseInt(text, 1, 1'000'000'000);
       }},
      {"jobs", 'j', "NUM", "Runs at a time (default: 2)",
       [this](std::string_view text) { jobs = server::ParseInt(text, 1, 1024); }},
  };
}

std::vector<GroupTrial> RunGroupSweeps(const GroupSimFlags& flags) {
  std::vector<GroupTrial> trials;
  for (const GroupSweep sweep : flags.sweeps) {
    const std::vector<GroupTrial> planned = PlanGroupSweep(sweep, flags.deployment);
    trials.insert(trials.end(), planned.begin(), planned.end());
  }
  uint64_t total = 0;
  for (const GroupTrial& trial : trials) total += trial.deployment.requests();
  Progress progress("Simulating", total);
  RunInParallel(trials.size(), flags.jobs, [&](size_t index) {
    GroupTrial& trial = trials[index];
    trial.outcome = SimulateGroup(trial.deployment, trial.design);
    progress.Add(trial.deployment.requests());
  });
  return trials;
}

}  // namespace

void GroupCommand(std::span<const std::string> words) {
  GroupSimFlags flags;
  ReportFiles files;
  CommandLine command_line{GroupSimIntroduction()};
  command_line.Add("The group", flags.DeploymentOptions());
  command_line.Add("The runs", flags.RunOptions());
  command_line.Add("Results (FILE may be - for standard output)", files.Options());
  command_line.ParseFlagsOnly(words);
  for (const std::string& change : flags.cost_changes) SetGroupCost(flags.deployment.costs, change);
  if (flags.sweeps.empty()) flags.sweeps = {GroupSweep::kDesigns};
  files.Check();

  const std::vector<GroupTrial> trials = RunGroupSweeps(flags);
  const Table table = GroupTable(trials);
  files.Write(table, [&] { return GroupPage(trials, flags.deployment); });
}

}  // namespace sherwood::tools
