#include "tools/bench/contest.h"

#include <fmt/core.h>

#include <boost/algorithm/string/replace.hpp>
#include <span>
#include <sstream>
#include <utility>

#include "base/user_error.h"
#include "tools/cli/cores.h"
#include "tools/report/percentile.h"

namespace sherwood::tools {
namespace {

std::vector<std::string> CommandFor(std::string program, const ContenderOptions& options) {
  const std::string workers = std::to_string(options.workers);
  const std::string mebibytes = std::to_string(options.memory_bytes / kMiB);
  std::vector<std::string> command;
  if (program.find("{port}") != std::string::npos) {
    boost::replace_all(program, "{workers}", workers);
    boost::replace_all(program, "{mib}", mebibytes);
    std::istringstream words(program);
    for (std::string word; words >> word;) command.push_back(word);
    return command;
  }
  // With its default -R of 20, memcached would yield in the middle of each pipeline of 32.
  command = {program, "-t", workers, "-R", "64", "-m", mebibytes};
  command.insert(command.end(), options.flags.begin(), options.flags.end());
  return command;
}

CacheProcess StartContender(const BenchSetup& setup, const std::string& program,
                            const ContenderOptions& options) {
  size_t count = setup.cores.size();
  if (options.placement == Placement::kOneCore) count = 1;
  if (options.placement == Placement::kAllButClients) --count;
  const OnCores cores(std::span(setup.cores).first(count));
  return CacheProcess(CommandFor(program, options));
}

}  // namespace

Contender::Contender(const BenchSetup& setup, const std::string& program,
                     const ContenderOptions& options)
    : process_(StartContender(setup, program, options)),
      clients_({process_.address()}, options.clients, options.tls) {}

LoadResult Contender::Run(const Load& load, LoadGenerator& clients) const {
  LoadResult result = clients.Run(load);
  const uint64_t misses = result.gets - result.replies.hits;
  if (misses + result.replies.errors > 0) {
    throw UserError(
        fmt::format("{}: {} misses and {} errors in {} requests that should all succeed",
                    process_.address(), misses, result.replies.errors, result.requests()));
  }
  return result;
}

double Contender::Rate(Load load, LoadGenerator& clients) {
  if (load.mix.first_new_key) *load.mix.first_new_key += new_keys_;
  const double before = process_.CpuSeconds();
  const LoadResult result = Run(load, clients);
  const double cpu_seconds = process_.CpuSeconds() - before;
  if (load.mix.first_new_key) new_keys_ += result.sets;
  return static_cast<double>(result.requests()) / cpu_seconds;
}

Figure Alternate(int rounds, Figure figure, const std::function<double()>& measure,
                 const std::function<double()>& measure_other) {
  std::vector<double> values;
  std::vector<double> others;
  std::vector<double> ratios;
  for (int round = 0; round < rounds; ++round) {
    values.push_back(measure());
    others.push_back(measure_other());
    ratios.push_back(values.back() / others.back());
  }
  figure.value = Percentile(values, 50);
  figure.other = Percentile(others, 50);
  figure.ratio = Percentile(ratios, 50);
  return figure;
}

Figure CompareQuietSeconds(int seconds, Figure figure, const std::function<LoadResult()>& run,
                           const std::function<LoadResult()>& run_other) {
  std::vector<double> values;
  std::vector<double> others;
  for (int second = 0; second < seconds; ++second) {
    values.push_back(Percentile(run().read_microseconds, 99));
    others.push_back(Percentile(run_other().read_microseconds, 99));
  }
  figure.value = Percentile(values, 25);
  figure.other = Percentile(others, 25);
  figure.note =
      fmt::format("medians {:.0f} and {:.0f}", Percentile(values, 50), Percentile(others, 50));
  return figure;
}

std::string PartitionsFlag(int prefixes) {
  std::string flag = "--partitions=" + RequestMix::Prefix(0);
  for (int i = 1; i < prefixes; ++i) flag += "," + RequestMix::Prefix(i);
  return flag;
}

Contest::Contest(const BenchSetup& setup, BenchReport& report, const ContenderOptions& options)
    : setup_(setup),
      report_(report),
      ours_(setup, setup.sherwood, options),
      peer_(setup, setup.peer, options) {}

void Contest::Fill(const RequestMix& mix, uint64_t keys) {
  ours_.clients().Fill(mix, keys);
  peer_.clients().Fill(mix, keys);
}

void Contest::Compare(std::string name, Load load, std::optional<double> min_ratio) {
  load.duration = setup_.run_time;
  report_.Add(Alternate(
      setup_.rounds, {.name = std::move(name), .against = "peer", .min_ratio = min_ratio},
      [&] { return ours_.Rate(load); }, [&] { return peer_.Rate(load); }));
}

}  // namespace sherwood::tools
