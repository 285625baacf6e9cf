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

// LoadSettings reads these two files before it runs the body of any flag.
SHERWOOD_LIVE_FLAG(config, config_file, 0, "FILE", "",
                   "A TOML file of settings and partitions; SIGHUP reloads it") {
  field = value.Path();
}
SHERWOOD_LIVE_FLAG(memcached_conf, memcached_conf_file, 0, "FILE", "",
                   "Take flags from a file such as /etc/memcached.conf, all but its -d") {
  field = value.Path();
}

SHERWOOD_LIVE_FLAG(partitions, controller.partitions, 0, "NAME,...", "",
                   "A partition for the keys that start with each NAME and the delimiter. With "
                   "none, partitions are discovered") {
  for (const std::string& name : SplitList(value.text)) {
    field.push_back({.name = name});
  }
}

SHERWOOD_LIVE_FLAG(discover, controller.discover, 0, kSwitch, "",
                   "Discover partitions beside the configured ones; =false never discovers any") {
  field = ParseSwitch(value.text);
}

SHERWOOD_LIVE_FLAG(max_partitions, controller.max_partitions, 0, "NUM",
                   DefaultText(controller::ControllerOptions().max_partitions),
                   "The most partitions to discover; 0 turns discovery off") {
  field = ParseInt(value.text, 0, kMaxPartitions / 2 - 1);
}

SHERWOOD_LIVE_FLAG(policy, controller.policy, 0, "NAME", std::string(policies::kDefaultPolicy),
                   "How memory moves between partitions") {
  const std::vector<std::string_view> names = policies::PolicyNames();
  field = Lowercase(value.text);
  if (std::ranges::count(names, field) == 0) {
    throw UserError(fmt::format("{} is not one of {}", Quoted(value.text), fmt::join(names, ", ")));
  }
}

SHERWOOD_LIVE_FLAG(controller_interval, controller.interval, 0, "SECONDS", "",
                   "The time between rounds. With 0 only `controller step` runs one; unset, each "
                   "policy keeps its own pace") {
  field = Duration(ParseSeconds(value.text, 0, kYearSeconds));
}

SHERWOOD_LIVE_FLAG(robinhood_tax, controller.policy_options.robinhood_tax, 0, "SHARE",
                   DefaultText(policies::PolicyOptions().robinhood_tax),
                   "robinhood: the share of its memory that a partition pays in a round") {
  field = ParseShare(value.text, 1e-6, 0.5);
}

SHERWOOD_LIVE_FLAG(p99_reads, controller.policy_options.p99_reads, 0, "NUM",
                   DefaultText(policies::PolicyOptions().p99_reads),
                   "p99: the reads between rounds") {
  field = ParseInteger(value.text, 1, int64_t{1} << 40);
}

SHERWOOD_LIVE_FLAG(cliffhanger_credit, controller.policy_options.cliffhanger_credit_bytes, 0,
                   "SIZE", DefaultText(policies::PolicyOptions().cliffhanger_credit_bytes),
                   "cliffhanger: what a shadow hit earns; 0 scales with -m") {
  field = ParseSize(value.text, 1, 0, kGiB);
}

SHERWOOD_LIVE_FLAG(cliffhanger_scaling, controller.policy_options.cliffhanger_scaling, 0, kSwitch,
                   DefaultText(policies::PolicyOptions().cliffhanger_scaling),
                   "cliffhanger: split a queue to scale a cliff; =false only climbs hills") {
  field = ParseSwitch(value.text);
}

SHERWOOD_LIVE_FLAG(cliffhanger_midpoint, controller.policy_options.cliffhanger_midpoint, 0, kSwitch,
                   DefaultText(policies::PolicyOptions().cliffhanger_midpoint),
                   "cliffhanger: new items join a queue in its middle, not at its top") {
  field = ParseSwitch(value.text);
}

SHERWOOD_LIVE_FLAG(lap_granule, controller.policy_options.lap_granule_bytes, 0, "SIZE",
                   DefaultText(policies::PolicyOptions().lap_granule_bytes),
                   "lap: what a pair of partitions trades in a round; 0 scales with -m") {
  field = ParseSize(value.text, 1, 0, kMaxSizeBytes);
}

SHERWOOD_LIVE_FLAG(lap_trigger, controller.policy_options.lap_trigger_misses, 0, "MISSES",
                   DefaultText(policies::PolicyOptions().lap_trigger_misses),
                   "lap: the misses between rounds; 0 scales with -m") {
  field = ParseInteger(value.text, 0, int64_t{1} << 40);
}

SHERWOOD_LIVE_FLAG(lap_threshold, controller.policy_options.lap_threshold, 0, "NUM",
                   DefaultText(policies::PolicyOptions().lap_threshold),
                   "lap: the least gap in shadow hits per granule for which a pair trades; 0 is "
                   "more than chance gives") {
  field = ParseNumber(value.text, 0, 1e12);
}

SHERWOOD_LIVE_FLAG(compress, compression.is_on, 0, kSwitch, "false",
                   "Compress items as they cool, with a dictionary for each partition") {
  field = ParseSwitch(value.text);
}

SHERWOOD_LIVE_FLAG(compress_cpu, compression.cpu_share, 0, "SHARE",
                   DefaultText(store::CompressionOptions().cpu_share),
                   "The share of one core that compressing may take") {
  field = ParseShare(value.text, 0.01, 1);
}

SHERWOOD_FLAG(flash_daily_writes, 0, "SIZE", "",
              "The most to write to flash in 24 hours; it goes to what is most likely to be read") {
  settings.flash.daily_write_bytes = ParseSize(value.text, 1, kMiB, 1024 * kMaxSizeBytes);
}

SHERWOOD_LIVE_FLAG(record_trace, recording.file, 0, "FILE", "",
                   "Record the accesses to a sample of the keys, hashed, for sherwood-sim") {
  field = value.Path();
}

SHERWOOD_LIVE_FLAG(record_sample, recording.sample_rate, 0, "SHARE", "0.01",
                   "The share of the keys that is recorded") {
  field = ParseShare(value.text, 1e-6, 1);
}

SHERWOOD_LIVE_FLAG(record_max_size, recording.max_bytes, 0, "SIZE", "1GiB",
                   "The size at which a recording ends") {
  field = ParseSize(value.text, kMiB, 4 * kKiB, kMaxSizeBytes);
}

SHERWOOD_FLAG(admin, 0, "HOST:PORT,...", "",
              "Serve the dashboard (open http://HOST:PORT/), /metrics, /healthz and the JSON API. "
              "It may repeat") {
  for (const std::string& entry : SplitList(value.text)) {
    const ListenAddress address = ParseHostAndPort(entry);
    if (std::ranges::count(settings.admin, address) == 0) settings.admin.push_back(address);
  }
}

SHERWOOD_LIVE_FLAG(admin_token_file, admin_token, 0, "FILE", "",
                   "A file that holds the admin port's bearer token") {
  field = ReadTokenFile(value.Path());
}

SHERWOOD_LIVE_FLAG(disable_control, control_enabled, 0, kSwitch, "false",
                   "Refuse `rbc`, `requests`, `controller`, `partition` and `cache_memlimit` on "
                   "the cache's ports") {
  field = !ParseSwitch(value.text);
}

SHERWOOD_FLAG(io_uring, 0, kSwitch, "true",
              "Use io_uring for sockets and flash where the kernel allows; =false never uses it") {
  settings.io_uring = ParseSwitch(value.text);
}

SHERWOOD_FLAG(log_file, 0, "FILE", "", "Append the log here, and not to stderr") {
  settings.log_file = value.Path();
}

}  // namespace sherwood::server
