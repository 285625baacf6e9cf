#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/sim/commands.h"
#include "tools/sim/experiment.h"

namespace sherwood::tools {
namespace {

constexpr std::string_view kCompareUsage =
    R"(Usage: sherwood-sim [compare] [FLAG...] TRACE
       sherwood-sim [compare] [FLAG...] --generate=PATTERN...
       sherwood-sim generate [FLAG...] PATTERN...    (writes a trace; see its --help)
       sherwood-sim service [FLAG...]                (tail latency; see its --help)
       sherwood-sim group [FLAG...]                  (symmetric caching; see its --help)

Compares policies and memory sizes by playing a trace through Sherwood's own store and controller.
TRACE is a file, plain or zstd, or - for standard input.

  sherwood-sim -m 32,64,128 --html report.html trace.csv.zst

)";

struct CompareFlags {
  std::vector<Option> RunOptions();
  std::vector<Option> OutputOptions();

  std::vector<Bytes> memories;
  std::vector<std::string> policies;
  // For --match: miss ratios, or else the policy whose miss ratios they are.
  std::vector<double> match_ratios;
  std::string match_policy;
  double requests_per_second = 1e6;
  size_t jobs = 2;

  bool by_partition = false;
  bool shows_speed = false;
  std::string csv_path;
  std::string timeline_path;
  std::string html_path;
};

std::vector<std::string> NonEmptyList(std::string_view text) {
  std::vector<std::string> items = server::SplitList(text);
  if (items.empty()) throw UserError("the value is empty; give one or leave the flag out");
  return items;
}

void AddPolicy(std::string_view name, std::vector<std::string>& policies) {
  const std::string policy = server::Lowercase(name);
  policies::MakePolicy(policy, {});
  if (std::ranges::count(policies, policy) == 0) policies.push_back(policy);
}

std::vector<Option> CompareFlags::RunOptions() {
  return {
      {"memory-limit", 'm', "SIZE,...", "Cache sizes; a bare number counts MiB (default: 64)",
       [this](std::string_view text) {
         for (const std::string& size : NonEmptyList(text)) {
           memories.push_back(server::ParseSize(size, kMiB, kMiB, server::kMaxSizeBytes));
         }
       }},
      {"policy", 0, "NAME,...",
       fmt::format("Of {} (default: all)", fmt::join(policies::PolicyNames(), ", ")),
       [this](std::string_view text) {
         for (const std::string& name : NonEmptyList(text)) AddPolicy(name, policies);
       }},
      {"match", 0, "RATIO,...|POLICY",
       "Find the memory that each policy needs for a miss ratio: one for each -m, or those of "
       "POLICY",
       [this](std::string_view text) {
         for (const std::string& item : NonEmptyList(text)) {
           if (std::isalpha(static_cast<unsigned char>(item.front())) != 0) {
             policies::MakePolicy(match_policy = server::Lowercase(item), {});
           } else {
             match_ratios.push_back(server::ParseShare(item, 0, 1));
           }
         }
       }},
      {"rate", 0, "NUM", "Requests a second, for a trace without times (default: 1e6)",
       [this](std::string_view text) { requests_per_second = server::ParseNumber(text, 1, 1e9); }},
      {"jobs", 'j', "NUM", "Runs at a time, as far as memory allows (default: 2)",
       [this](std::string_view text) { jobs = server::ParseInt(text, 1, 1024); }},
  };
}

std::vector<Option> CompareFlags::OutputOptions() {
  const auto into = [](std::string& path) {
    return [&path](std::string_view text) {
      if (text.empty()) throw UserError("name a file, or - for standard output");
      path = text;
    };
  };
  return {
      {"by-partition", 0, "", "Add each partition to the table and the CSV",
       [this](std::string_view text) { by_partition = server::ParseSwitch(text); }},
      {"csv", 0, "FILE", "Write the results as CSV", into(csv_path)},
      {"timeline", 0, "FILE", "Write the miss ratios over time as CSV", into(timeline_path)},
      {"html", 0, "FILE", "Write a report with plots, in one file", into(html_path)},
      {"speed", 0, "", "Tell how fast the simulator ran, on standard error",
       [this](std::string_view text) { shows_speed = server::ParseSwitch(text); }},
  };
}

// Fills in the defaults, and finds what is wrong before the trace is read.
void ApplyDefaultsAndValidate(CompareFlags& flags, const DaemonFlags& daemon,
                              const std::string& trace_path) {
  if (flags.memories.empty()) flags.memories = {daemon.DefaultMemory()};
  if (flags.policies.empty()) {
    for (const std::string_view name : policies::PolicyNames()) AddPolicy(name, flags.policies);
  }
  if (!flags.match_policy.empty()) AddPolicy(flags.match_policy, flags.policies);
  if (!flags.match_ratios.empty() &&
      (flags.match_ratios.size() != flags.memories.size() || !flags.match_policy.empty())) {
    throw UserError("--match: give one miss ratio for each size in -m, or one policy");
  }
  for (const Bytes memory_bytes : flags.memories) {
    daemon.SetupFor(memory_bytes, flags.policies.front(), 0);
  }
  const std::vector<std::string> paths = {flags.csv_path, flags.timeline_path, flags.html_path};
  for (const std::string& path : paths) {
    if (path.empty()) continue;
    if (std::ranges::count(paths, path) > 1) {
      throw UserError(
          fmt::format("two outputs go to {}; give each its own file", server::Quoted(path)));
    }
    File::CheckCreate(path, trace_path);
  }
}

std::vector<MemoryMatch> WantedMatches(const CompareFlags& flags, const Comparison& comparison) {
  std::vector<MemoryMatch> matches;
  for (size_t i = 0; i < flags.match_ratios.size(); ++i) {
    matches.push_back({flags.match_ratios[i], flags.memories[i]});
  }
  if (flags.match_policy.empty()) return matches;
  const size_t policy =
      std::ranges::find(flags.policies, flags.match_policy) - flags.policies.begin();
  for (size_t i = 0; i < comparison.memories.size(); ++i) {
    matches.push_back({comparison.run(i, policy).tally.miss_ratio(), comparison.memories[i]});
  }
  return matches;
}

std::string ComparisonText(const Comparison& comparison, bool by_partition) {
  std::string text = DescribeTrace(comparison) + "\n\n" + SummaryTable(comparison).Text();
  for (size_t memory = 0; by_partition && memory < comparison.memories.size(); ++memory) {
    for (size_t policy = 0; policy < comparison.policies.size(); ++policy) {
      text += fmt::format("\n{}:\n{}", RunName(comparison, memory, policy),
                          PartitionTable(comparison, comparison.run(memory, policy)).Text());
    }
  }
  if (!comparison.matches.empty()) text += "\n" + MatchTable(comparison).Text();
  return text;
}

void WriteOutputs(const CompareFlags& flags, const Comparison& comparison) {
  const bool stdout_is_taken =
      flags.csv_path == "-" || flags.timeline_path == "-" || flags.html_path == "-";
  if (!stdout_is_taken) File::Create("-").Write(ComparisonText(comparison, flags.by_partition));
  if (!flags.csv_path.empty()) {
    File::Create(flags.csv_path).Write(ResultRecords(comparison, flags.by_partition).Csv());
  }
  if (!flags.timeline_path.empty()) {
    File::Create(flags.timeline_path).Write(TimelineRecords(comparison).Csv());
  }
  if (!flags.html_path.empty()) {
    File::Create(flags.html_path).Write(ComparisonPage(comparison).Html());
  }
}

// It differs from run to run, so it stays out of the results.
void PrintSpeed(const Comparison& comparison) {
  const auto [slowest, fastest] =
      std::ranges::minmax_element(comparison.runs, {}, &RunResult::requests_per_cpu_second);
  fmt::print(stderr, "Runs served {:.1f} to {:.1f} M requests a CPU-second.\n",
             slowest->requests_per_cpu_second / 1e6, fastest->requests_per_cpu_second / 1e6);
}

}  // namespace

void CompareCommand(std::span<const std::string> words) {
  CompareFlags flags;
  TraceChoice choice;
  DaemonFlags daemon;
  std::vector<Option> trace_options = choice.Options();
  trace_options.push_back(
      choice.SeedOption("For the generators and the store's hash (default: 1)"));
  CommandLine command_line(fmt::format("{}{}", kCompareUsage, kPatternHelp));
  command_line.Add("What to run", flags.RunOptions());
  command_line.Add("The requests", std::move(trace_options));
  command_line.Add("Output (FILE may be - for standard output)", flags.OutputOptions());
  command_line.Add("The daemon's flags (its others are taken too)", daemon.Options());
  choice.TakeOperands(command_line.Parse(words));
  ApplyDefaultsAndValidate(flags, daemon, choice.path);

  const LoadedTrace trace = LoadTrace(choice, flags.requests_per_second);
  Comparison comparison{.trace_name = choice.name,
                        .requests = trace.spool.requests(),
                        .warmup_requests = trace.warmup_requests,
                        .has_times = trace.has_times,
                        .sample_rate = trace.sample_rate.value_or(1),
                        .memories = flags.memories,
                        .policies = flags.policies};
  std::vector<Bytes>& memories = comparison.memories;
  std::ranges::sort(memories);
  memories.erase(std::unique(memories.begin(), memories.end()), memories.end());

  const Experiment experiment(trace, daemon, choice.seed, flags.jobs);
  experiment.RunAll(comparison);
  comparison.matches = WantedMatches(flags, comparison);
  experiment.MatchAll(comparison);
  WriteOutputs(flags, comparison);
  if (flags.shows_speed) PrintSpeed(comparison);
}

}  // namespace sherwood::tools
