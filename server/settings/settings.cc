#include "server/settings/settings.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <unordered_map>

#include "base/formatting.h"
#include "base/user_error.h"
#include "server/settings/command_line.h"
#include "server/settings/config_file.h"
#include "server/settings/conflicts.h"
#include "server/settings/memcached_conf.h"
#include "server/settings/quantity.h"
#include "server/settings/source.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// Reads the file named by the flag `name`, as given by the first of `sources` that sets it.
Source ReadNamedFile(const char* name, std::initializer_list<const Source*> sources,
                     Source (*read)(const FlagValue&)) {
  for (const Source* source : sources) {
    const Given* given = source->Find(name);
    if (given != nullptr) return given->value.text.empty() ? Source() : read(given->value);
  }
  return {};
}

// Merges the sources. Precedence: the command line, then the config file, then memcached.conf.
// Either file may name the other.
Source WithFiles(const Source& command_line) {
  Source merged = ReadNamedFile("memcached_conf", {&command_line}, ReadMemcachedConf);
  Source stronger = ReadNamedFile("config", {&command_line, &merged}, ReadConfigFile);
  if (command_line.Find("memcached_conf") == nullptr) {
    merged = ReadNamedFile("memcached_conf", {&stronger}, ReadMemcachedConf);
  }
  stronger.Overlay(command_line);
  // In the foreground a service manager collects stderr, and Debian's unit skips `logfile` too.
  const Given* daemon = stronger.Find("daemon");
  if (daemon == nullptr || !ParseSwitch(daemon->value.text)) merged.values.erase("log_file");
  merged.Overlay(stronger);
  return merged;
}

Settings ReadFlags(const Source& source) {
  Settings settings;
  settings.notes = source.notes;
  settings.memory_is_given = source.Find("memory_limit") != nullptr;
  settings.empty_file = source.empty_file;
  if (!source.empty_file.empty()) {
    settings.notes.push_back(source.empty_file + " is empty, so it sets nothing");
  }
  for (const Flag& flag : AllFlags()) {
    const Given* found = source.Find(flag.name);
    const Given given = found != nullptr
                            ? *found
                            : Given{{gflags::GetCommandLineFlagInfoOrDie(flag.name).default_value}};
    ReadFlag(flag, given, settings);
    gflags::SetCommandLineOption(flag.name, given.value.text.c_str());
    gflags::GetCommandLineOption(flag.name, &settings.values[flag.name]);
  }
  return settings;
}

partition::PartitionSpec ReadPartition(const GivenPartition& given, const Settings& settings) {
  const auto read = [](const Given& key, auto parse, auto... whole_bytes) {
    try {
      return parse(key.value.text, whole_bytes...);
    } catch (const UserError& error) {
      RefuseAt(key.place, error.what());
    }
  };
  const Bytes memory_bytes = settings.memory_bytes;
  Bytes flash_bytes = 0;
  for (const store::FlashFile& file : settings.flash.files) flash_bytes += file.bytes;
  partition::PartitionSpec spec{
      .name = given.name, .prefixes = given.prefixes, .patterns = given.patterns};
  if (given.size) spec.start_bytes = read(*given.size, ParsePartitionSize, memory_bytes);
  if (given.min) spec.min_bytes = read(*given.min, ParsePartitionSize, memory_bytes);
  if (given.max) spec.max_bytes = read(*given.max, ParsePartitionMaximum, memory_bytes);
  if (given.flash_max)
    spec.max_flash_bytes = read(*given.flash_max, ParsePartitionMaximum, flash_bytes);
  if (given.compress) spec.compress = read(*given.compress, ParseSwitch);
  return spec;
}

// Joins the file's tables to the names of --partitions, and checks them together.
void ReadPartitions(const Source& source, Settings& settings) {
  std::vector<partition::PartitionSpec>& specs = settings.controller.partitions;
  std::vector<std::string> places;
  std::unordered_map<std::string, size_t> only_named;
  for (const partition::PartitionSpec& spec : specs) {
    only_named.emplace(spec.name, places.size());
    places.push_back(source.Find("partitions")->place);
  }
  for (const GivenPartition& given : source.partitions) {
    const auto named = only_named.extract(given.name);
    const size_t index = named ? named.mapped() : specs.size();
    specs.resize(std::max(specs.size(), index + 1));
    places.resize(specs.size());
    specs[index] = ReadPartition(given, settings);
    places[index] = given.place;
  }

  // The controller adds these default prefixes only once it has a store. Add them here too, so that
  // an error can name its line.
  controller::ControllerOptions as_served = settings.controller;
  for (partition::PartitionSpec& spec : as_served.partitions) {
    if (!spec.TakesSameKeysAs({}) || spec.name == partition::kDefaultPartitionName) continue;
    spec.prefixes = {spec.name + settings.protocol.delimiter};
  }
  // The controller also adds `default`, which counts towards the limit on partitions.
  const auto is_default = [](const auto& spec) {
    return spec.name == partition::kDefaultPartitionName;
  };
  if (!specs.empty() && std::ranges::none_of(specs, is_default)) {
    as_served.partitions.push_back({.name = std::string(partition::kDefaultPartitionName)});
    places.push_back(places.back());
  }
  try {
    controller::CheckControllerOptions(as_served, settings.memory_bytes);
  } catch (const partition::SpecError& error) {
    RefuseAt(places.at(error.index()), error.what());
  }
}

// What --check-config prints: the settings that were given and the partitions, as we read them.
std::string Summary(const Source& source, const Settings& settings) {
  std::string text = "The settings are valid.";
  for (const auto& [name, given] : source.values) {
    if (name == "config" || name == "memcached_conf") continue;
    const bool is_memory = name == "memory_limit";
    text += fmt::format("\n{} = {}", name,
                        is_memory ? DescribeBytes(settings.memory_bytes) : given.value.text);
  }
  for (const partition::PartitionSpec& spec : settings.controller.partitions) {
    text += fmt::format("\npartition {}", Quoted(spec.name));
    for (const std::string& prefix : spec.prefixes) text += ", prefix " + Quoted(prefix);
    for (const std::string& pattern : spec.patterns) text += ", pattern " + Quoted(pattern);
    if (spec.start_bytes) text += ", size " + DescribeBytes(*spec.start_bytes);
    if (spec.min_bytes > 0) text += ", min " + DescribeBytes(spec.min_bytes);
    if (spec.max_bytes != kUnlimited) text += ", max " + DescribeBytes(spec.max_bytes);
    if (spec.max_flash_bytes != kUnlimited)
      text += ", flash_max " + DescribeBytes(spec.max_flash_bytes);
    if (spec.compress) text += *spec.compress ? ", compressed" : ", not compressed";
  }
  for (const std::string& note : settings.notes) text += "\nnote: " + note;
  return text;
}

}  // namespace

store::StoreOptions StoreOptionsOf(const Settings& settings, uint64_t hash_seed) {
  return {.memory_bytes = settings.memory_bytes,
          .max_item_bytes = settings.protocol.max_item_bytes,
          .threads = settings.threads,
          .evict = settings.evict,
          .delimiter = settings.protocol.delimiter,
          .hash_seed = hash_seed};
}

Invocation Invocation::Of(int argc, const char* const* argv) {
  std::array<char, PATH_MAX> directory{};
  const bool known = getcwd(directory.data(), directory.size()) != nullptr;
  const std::string_view path = argc > 0 ? argv[0] : "";
  return {{argv + std::min(argc, 1), argv + argc},
          known ? directory.data() : "/",
          std::string(path.substr(path.rfind('/') + 1))};
}

Settings LoadSettings(const Invocation& invocation, void (*check_start)(const Settings&)) try {
  Source command_line;
  const bool check_only = ReadCommandLine(
      invocation.arguments, {.directory = invocation.directory, .program = invocation.program},
      command_line);
  const Source source = WithFiles(command_line);
  Settings settings = ReadFlags(source);
  ResolveConflicts(source, settings);
  ReadPartitions(source, settings);
  if (!check_only) return settings;
  if (check_start != nullptr) check_start(settings);
  throw EarlyExit(0, Summary(source, settings));
} catch (const UserError& error) {
  throw EarlyExit(1, error.what());
}

Settings WithLiveChanges(Settings running, const Settings& loaded) {
  for (const Flag& flag : AllFlags()) {
    if (!flag.is_live()) continue;
    flag.reload(loaded, running);
    running.values[flag.name] = loaded.values.at(flag.name);
  }
  return running;
}

}  // namespace sherwood::server
