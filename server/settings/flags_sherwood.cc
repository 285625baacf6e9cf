// The settings that memcached does not have. `stats settings` shows them all, so a secret belongs
// in a file that a setting names.

#include <fmt/format.h>

#include <algorithm>

#include "base/user_error.h"
#include "server/settings/flag.h"
#include "server/settings/listen_address.h"
#include "server/settings/quantity.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"

namespace sherwood::server {

constexpr FlagSection kSection = FlagSection::kSherwood;
constexpr double kYearSeconds = 365 * 24 * 3600;

// The loader acts on these two before any body runs.
SHERWOOD_LIVE_FLAG(config, 0, "FILE", "",
                   "A TOML file of settings and partitions; SIGHUP reloads it") {}
SHERWOOD_LIVE_FLAG(memcached_conf, 0, "FILE", "",
                   "Take flags from a file such as /etc/memcached.conf, all but its -d") {}

SHERWOOD_LIVE_FLAG(partitions, 0, "NAME,...", "",
                   "A partition for the keys that start with each NAME and the delimiter. With "
                   "none, partitions are discovered") {
  for (const std::string& name : SplitList(value.text)) {
    settings.controller.partitions.push_back({.name = name});
  }
}

SHERWOOD_LIVE_FLAG(max_partitions, 0, "NUM", "64",
                   "The most partitions to discover; 0 turns discovery off") {
  settings.controller.max_partitions = ParseInt(value.text, 0, kMaxPartitions / 2 - 1);
}

SHERWOOD_LIVE_FLAG(policy, 0, "NAME", std::string(policies::kDefaultPolicy),
                   "How memory moves between partitions") {
  const std::vector<std::string_view> names = policies::PolicyNames();
  settings.controller.policy = Lowercase(value.text);
  if (std::ranges::count(names, settings.controller.policy) == 0) {
    throw UserError(fmt::format("{} is not one of {}", Quoted(value.text), fmt::join(names, ", ")));
  }
}

SHERWOOD_LIVE_FLAG(controller_interval, 0, "SECONDS", "",
                   "The time between rounds. With 0 only `controller step` runs one; unset, each "
                   "policy keeps its own pace") {
  settings.controller.interval = Duration(ParseSeconds(value.text, 0, kYearSeconds));
}

SHERWOOD_LIVE_FLAG(robinhood_tax, 0, "SHARE", "0.01",
                   "robinhood: the share of its memory that a partition pays in a round") {
  settings.controller.policy_options.robinhood_tax = ParseShare(value.text, 1e-6, 0.5);
}

SHERWOOD_LIVE_FLAG(p99_reads, 0, "NUM", "100000", "p99: the reads between rounds") {
  settings.controller.policy_options.p99_reads = ParseInteger(value.text, 1, int64_t{1} << 40);
}

SHERWOOD_LIVE_FLAG(cliffhanger_credit, 0, "SIZE", "0",
                   "cliffhanger: what a shadow hit earns; 0 scales with -m") {
  settings.controller.policy_options.cliffhanger_credit_bytes = ParseSize(value.text, 1, 0, kGiB);
}

SHERWOOD_LIVE_FLAG(cliffhanger_scaling, 0, kSwitch, "true",
                   "cliffhanger: split a queue to scale a cliff; =false only climbs hills") {
  settings.controller.policy_options.cliffhanger_scaling = ParseSwitch(value.text);
}

SHERWOOD_LIVE_FLAG(cliffhanger_midpoint, 0, kSwitch, "false",
                   "cliffhanger: new items join a queue in its middle, not at its top") {
  settings.controller.policy_options.cliffhanger_midpoint = ParseSwitch(value.text);
}

SHERWOOD_LIVE_FLAG(lap_granule, 0, "SIZE", "0",
                   "lap: what a pair of partitions trades in a round; 0 scales with -m") {
  settings.controller.policy_options.lap_granule_bytes = ParseSize(value.text, 1, 0, kLargestSize);
}

SHERWOOD_LIVE_FLAG(lap_trigger, 0, "MISSES", "0",
                   "lap: the misses between rounds; 0 scales with -m") {
  settings.controller.policy_options.lap_trigger_misses =
      ParseInteger(value.text, 0, int64_t{1} << 40);
}

SHERWOOD_LIVE_FLAG(lap_threshold, 0, "NUM", "0",
                   "lap: the least gap in shadow hits per granule for which a pair trades; 0 is "
                   "more than chance gives") {
  settings.controller.policy_options.lap_threshold = ParseNumber(value.text, 0, 1e12);
}

SHERWOOD_LIVE_FLAG(record_trace, 0, "FILE", "",
                   "Record the accesses to a sample of the keys, hashed, for sherwood-sim") {
  settings.recording.file = value.Path();
}

SHERWOOD_LIVE_FLAG(record_sample, 0, "SHARE", "0.01", "The share of the keys that is recorded") {
  settings.recording.sample_rate = ParseShare(value.text, 1e-6, 1);
}

SHERWOOD_LIVE_FLAG(record_max_size, 0, "SIZE", "1GiB", "The size at which a recording ends") {
  settings.recording.max_bytes = ParseSize(value.text, kMiB, 4 * kKiB, kLargestSize);
}

SHERWOOD_FLAG(admin, 0, "HOST:PORT", "", "Serve /metrics, /healthz and the JSON API over HTTP") {
  settings.admin = ParseHostAndPort(value.text);
}

SHERWOOD_LIVE_FLAG(admin_token_file, 0, "FILE", "",
                   "A file that holds the admin port's bearer token") {
  settings.admin_token = ReadTokenFile(value.Path());
}

SHERWOOD_LIVE_FLAG(disable_control, 0, kSwitch, "false",
                   "Refuse `rbc`, `requests`, `controller`, `partition` and `cache_memlimit` on "
                   "the cache's ports") {
  settings.control_enabled = !ParseSwitch(value.text);
}

SHERWOOD_FLAG(io_uring, 0, kSwitch, "true",
              "Batch socket calls with io_uring where the kernel allows; =false never uses it") {
  settings.io_uring = ParseSwitch(value.text);
}

SHERWOOD_FLAG(log_file, 0, "FILE", "", "Append the log here, and not to stderr") {
  settings.log_file = value.Path();
}

}  // namespace sherwood::server
