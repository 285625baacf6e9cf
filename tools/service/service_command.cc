#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <optional>

#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/cli/parallel.h"
#include "tools/cli/progress.h"
#include "tools/cli/report_files.h"
#include "tools/service/study.h"
#include "tools/sim/commands.h"
#include "tools/sim/daemon_flags.h"

namespace sherwood::tools {
namespace {

constexpr std::string_view kServiceUsage = R"(Usage: sherwood-sim service [FLAG...]

Simulates a service whose requests fan out to ten backends that slow down, with Sherwood's own store
and controller as its cache. Tells how often each policy lets the request P99 pass 150 ms.

  sherwood-sim service --scenario spikes --policy adaptive,robinhood,shared --html report.html
)";

struct ServiceFlags {
  std::vector<Option> Options();
  size_t SecondsOf(std::string_view scenario) const {
    return seconds.value_or(Scenario::DefaultSeconds(scenario));
  }

  ServiceStudy study;
  uint64_t first_seed = 1;
  std::optional<size_t> seconds;
  Bytes memory_bytes = kServiceMemoryBytes;
  size_t jobs = 2;
};

std::vector<Option> ServiceFlags::Options() {
  return {
      {"scenario", 0, "NAME,...",
       fmt::format("Of {} (default: all)", fmt::join(Scenario::Names(), ", ")),
       [this](std::string_view text) {
         study.scenarios = server::SplitList(text);
         for (const std::string& name : study.scenarios) Scenario::DefaultSeconds(name);
       }},
      {"policy", 0, "NAME,...",
       fmt::format("Of {} (default: all)", fmt::join(policies::PolicyNames(), ", ")),
       [this](std::string_view text) {
         study.policies = server::SplitList(text);
         for (const std::string& name : study.policies) policies::MakePolicy(name, {});
       }},
      {"seeds", 0, "NUM", "Runs of each policy in each scenario (default: 5)",
       [this](std::string_view text) { study.seeds = server::ParseInt(text, 1, 100); }},
      {"seed", 0, "NUM", "The first seed (default: 1)",
       [this](std::string_view text) { first_seed = server::ParseInt(text, 1, 1'000'000'000); }},
      {"duration", 0, "TIME", "Of a run, in simulated time (default: 4h for spikes, else 80m)",
       [this](std::string_view text) {
         seconds = static_cast<size_t>(server::ParseSeconds(text, 60, 24 * 3600));
       }},
      {"memory-limit", 'm', "SIZE", "The cache's size; a bare number counts MiB (default: 8)",
       [this](std::string_view text) { memory_bytes = server::ParseSize(text, kMiB, kMiB, kGiB); }},
      {"jobs", 'j', "NUM", "Runs at a time (default: 2)",
       [this](std::string_view text) { jobs = server::ParseInt(text, 1, 1024); }},
  };
}

void RunStudy(ServiceFlags& flags, const DaemonFlags& daemon) {
  ServiceStudy& study = flags.study;
  const size_t pairs = study.scenarios.size() * study.policies.size();
  study.results.resize(pairs * study.seeds);
  size_t longest_seconds = 0;
  for (const std::string& name : study.scenarios) {
    longest_seconds = std::max(longest_seconds, flags.SecondsOf(name));
  }
  Progress progress("Simulating", 0);
  std::atomic<size_t> finished{0};
  for (size_t run = 0; run < study.seeds; ++run) {
    const uint64_t seed = flags.first_seed + run;
    const auto traffic = ServiceTraffic::Generate(static_cast<double>(longest_seconds), seed);
    RunInParallel(pairs, flags.jobs, [&](size_t pair) {
      const std::string& scenario = study.scenarios[pair / study.policies.size()];
      const std::string& policy = study.policies[pair % study.policies.size()];
      const size_t seconds = flags.SecondsOf(scenario);
      study.results[pair * study.seeds + run] =
          RunService(traffic, Scenario::Make(scenario, seconds, seed),
                     daemon.SetupFor(flags.memory_bytes, policy, seed));
      progress.Add(traffic.requests.size() * seconds / longest_seconds,
                   static_cast<double>(++finished) / static_cast<double>(study.results.size()));
    });
  }
}

}  // namespace

void ServiceCommand(std::span<const std::string> words) {
  ServiceFlags flags;
  DaemonFlags daemon;
  ReportFiles files;
  CommandLine command_line{std::string(kServiceUsage)};
  command_line.Add("Flags", flags.Options());
  command_line.Add("The daemon's flags (its others are taken too)", daemon.Options());
  command_line.Add("Results (FILE may be - for standard output)", files.Options());
  command_line.ParseFlagsOnly(words);
  ServiceStudy& study = flags.study;
  const auto or_all = [](std::vector<std::string>& chosen, std::vector<std::string_view> all) {
    if (chosen.empty()) chosen.assign(all.begin(), all.end());
  };
  or_all(study.scenarios, Scenario::Names());
  or_all(study.policies, policies::PolicyNames());
  files.Check();

  RunStudy(flags, daemon);
  const Table table = StudyTable(study);
  files.Write(table, [&] { return StudyPage(study); });
}

}  // namespace sherwood::tools
