#include <fmt/core.h>

#include "server/settings/flag.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/cli/command_line.h"
#include "tools/cli/parallel.h"
#include "tools/report/table.h"
#include "tools/sim/run.h"
#include "tools/trace/open_trace.h"
#include "tools/trace/pacer.h"

namespace sherwood {
namespace {

void Compare(std::span<const std::string> words) {
  std::vector<std::string> memories = {"64"};
  std::vector<std::string> policies;
  for (const std::string_view name : PolicyNames()) policies.emplace_back(name);
  double rate = 1e6;
  int seed = 1;
  int jobs = 2;
  bool by_partition = false;
  Invocation daemon = Invocation::Of(0, nullptr);
  std::vector<Option> options = {
      {"memory-limit", 'm', "SIZE,...", "Sizes", [&](auto text) { memories = SplitList(text); }},
      {"policy", 0, "NAME,...", "Policies", [&](auto text) { policies = SplitList(text); }},
      {"rate", 0, "NUM", "Requests a second", [&](auto text) { rate = ParseNumber(text, 1, 1e9); }},
      {"seed", 0, "NUM", "Keys the hash", [&](auto text) { seed = ParseInt(text, 0, 1 << 30); }},
      {"jobs", 'j', "NUM", "Runs at a time", [&](auto text) { jobs = ParseInt(text, 1, 256); }},
      {"by-partition", 0, "", "Show partitions", [&](auto) { by_partition = true; }}};
  for (const Flag& flag : AllFlags()) {
    options.push_back({flag.LongName(), flag.letter, std::string(flag.placeholder), "",
                       [&](std::string_view text) {
                         daemon.arguments.push_back(fmt::format("--{}={}", flag.name, text));
                       }});
  }
  CommandLine command_line("Usage: sherwood-sim [FLAG...] TRACE\n");
  command_line.Add("Flags, besides the daemon's", options);
  const std::vector<std::string> paths = command_line.Parse(words);
  if (paths.size() != 1) throw Refusal("name one trace");

  std::vector<CacheSetup> setups;
  for (const std::string& memory : memories) {
    for (const std::string& policy : policies) {
      Invocation invocation = daemon;
      invocation.arguments.insert(invocation.arguments.end(), {"-m", memory, "--policy", policy});
      const Settings settings = LoadSettings(invocation);
      setups.push_back({{.memory_bytes = settings.memory_bytes,
                         .max_item_bytes = settings.protocol.max_item_bytes,
                         .threads = settings.threads,
                         .delimiter = settings.protocol.delimiter,
                         .hash_seed = static_cast<uint64_t>(seed)},
                        settings.controller});
    }
  }

  Spool trace;
  Pacer pacer(rate);
  const auto source = OpenTrace(paths.front());
  for (TraceRequest request; source->Next(request); trace.Append(request)) {
    request.time = pacer.Next(request.time);
  }
  trace.Finish();

  std::vector<RunResult> results(setups.size());
  {
    Progress progress("Simulating", setups.size() * trace.requests());
    RunInParallel(setups.size(), jobs, [&](size_t i) {
      results[i] = Simulate(trace, trace.requests() / 5, setups[i], progress);
    });
  }
  Table table({{"memory"},
               {"policy", Table::Kind::kText},
               {"miss ratio"},
               {"misses"},
               {"used"},
               {"target"},
               {"M req/s"}});
  for (size_t i = 0; i < results.size(); ++i) {
    table.AddRow({DescribeBytes(setups[i].store.memory_bytes), setups[i].controller.policy,
                  fmt::format("{:.4f}", results[i].tally.miss_ratio()),
                  std::to_string(results[i].tally.misses), "", "",
                  fmt::format("{:.1f}", results[i].requests_per_cpu_second / 1e6)});
    if (!by_partition) continue;
    for (const PartitionResult& each : results[i].partitions) {
      table.AddRow({"", "  " + each.name, fmt::format("{:.4f}", each.tally.miss_ratio()),
                    std::to_string(each.tally.misses), DescribeBytes(each.used_bytes),
                    DescribeBytes(each.target_bytes)});
    }
  }
  fmt::print("{}", table.Text());
}

}  // namespace
}  // namespace sherwood

int main(int argc, char** argv) {
  return sherwood::RunProgram("sherwood-sim", argc, argv, sherwood::Compare);
}
