#include "tools/sim/daemon_flags.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/formatting.h"
#include "server/settings/flag.h"

namespace sherwood::tools {
namespace {

// Whether --help lists the flag. All are accepted, so that a daemon's command line can be pasted.
bool IsWorthListing(const server::Flag& flag) {
  constexpr std::array<std::string_view, 4> kNames = {"config", "partitions", "max_partitions",
                                                      "controller_interval"};
  const std::string_view name = flag.name;
  const std::vector<std::string_view> policies = policies::PolicyNames();
  return flag.letter == 'D' || flag.letter == 'I' || std::ranges::count(kNames, name) > 0 ||
         std::ranges::count(policies, name.substr(0, name.find('_'))) > 0;
}

}  // namespace

std::vector<Option> DaemonFlags::Options() {
  std::vector<Option> options;
  for (const server::Flag& flag : server::AllFlags()) {
    if (flag.letter == 'm' || flag.LongName() == "policy") continue;
    const std::string help = gflags::GetCommandLineFlagInfoOrDie(flag.name).description;
    options.push_back({flag.LongName(), flag.letter, std::string(flag.placeholder),
                       IsWorthListing(flag) ? help : "", [this, &flag](std::string_view text) {
                         arguments_.push_back(fmt::format("--{}={}", flag.name, text));
                       }});
  }
  return options;
}

Bytes DaemonFlags::DefaultMemory() const { return Load({}).memory_bytes; }

CacheSetup DaemonFlags::SetupFor(Bytes memory_bytes, const std::string& policy,
                                 uint64_t hash_seed) const {
  const server::Settings settings =
      Load({fmt::format("-m{}B", memory_bytes), "--policy=" + policy});
  return {server::StoreOptionsOf(settings, hash_seed), settings.controller};
}

server::Settings DaemonFlags::Load(const std::vector<std::string>& more_arguments) const try {
  server::Invocation invocation = server::Invocation::Of(0, nullptr);
  invocation.arguments = arguments_;
  invocation.arguments.insert(invocation.arguments.end(), more_arguments.begin(),
                              more_arguments.end());
  const MutexLock lock(loading_);
  return server::LoadSettings(invocation);
} catch (const server::EarlyExit& exit) {
  throw UserError(exit.what());
}

void FitToRecording(double sample_rate, CacheSetup& setup) {
  constexpr Bytes kMinBytes = kMiB;
  const auto shrink = [&](Bytes& bytes) {
    if (bytes != kUnlimited) bytes = static_cast<Bytes>(static_cast<double>(bytes) * sample_rate);
  };
  const std::string full_size = DescribeBytes(setup.store.memory_bytes);
  shrink(setup.store.memory_bytes);
  if (setup.store.memory_bytes < kMinBytes) {
    throw UserError(fmt::format(
        "the trace holds {} of the keys, which leaves {} of {}, and a simulation needs {}; raise "
        "-m, or record a larger sample",
        sample_rate, DescribeBytes(setup.store.memory_bytes), full_size, DescribeBytes(kMinBytes)));
  }
  setup.store.delimiter = ':';
  setup.controller.discover_by_label = true;
  for (partition::PartitionSpec& spec : setup.controller.partitions) {
    spec.prefixes.clear();
    spec.patterns.clear();
    if (spec.start_bytes) shrink(*spec.start_bytes);
    shrink(spec.min_bytes);
    shrink(spec.max_bytes);
  }
}

}  // namespace sherwood::tools
