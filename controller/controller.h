#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "partition/partition_spec.h"
#include "partition/store.h"
#include "policies/policy_options.h"

namespace sherwood {

// The controller reads no clock: callers pass the time, from any steady source.
using Instant = std::chrono::steady_clock::time_point;
using Duration = std::chrono::duration<double>;

struct ControllerOptions {
  std::string policy{kDefaultPolicy};
  PolicyOptions policy_options;
  // Unset, each policy keeps its own pace. Zero, rounds run only on Step().
  std::optional<Duration> interval;
  // How long pushed RBC counts as fresh.
  Duration rbc_lifetime{30};
  // With none, or only `default`, partitions are discovered.
  std::vector<PartitionSpec> partitions;
  // The most that discovery makes. 0 turns it off.
  size_t max_partitions = 64;
};

// Throws Refusal, or SpecRefusal, for options that a Controller would not take.
void CheckControllerOptions(const ControllerOptions& options, Bytes memory_bytes);

struct PartitionReport {
  PartitionSpec spec;
  bool discovered = false;
  // The share that the policy wants it to have.
  Bytes target_bytes = 0;
  // What it has now: its target, plus what it borrows, less what it lends.
  Bytes allocated_bytes = 0;
  PartitionStats stats;
  double rbc = 0;  // 0 once expired
};

struct ControllerReport {
  std::string policy;
  bool paused = false;
  uint64_t rounds = 0;
  Bytes moved_bytes = 0;
  std::vector<PartitionReport> partitions;  // `default` is the first
};

// What is left unset stays as it is.
struct PartitionResize {
  std::optional<Bytes> size_bytes;
  std::optional<Bytes> min_bytes;
  std::optional<Bytes> max_bytes;
};

// What a warm restart keeps of a partition. It holds nothing that depends on the memory layout.
struct SavedPartition {
  enum class Origin : uint8_t { kConfigured, kDiscovered, kCommand };
  PartitionSpec spec;
  Origin origin = Origin::kConfigured;
  double share = 0;  // of the cache
};

// Owns the set of partitions and their sizes, and keeps the store tidy. Thread-safe. A bad request
// throws Refusal and changes nothing.
class Controller {
 public:
  Controller(Store& store, const ControllerOptions& options, Instant now);
  ~Controller();

  // These are quick, and a worker may call them.
  ControllerReport Report(Instant now) const;
  void PushRbc(std::span<const std::pair<std::string, double>> counts, Instant now);

  // These return when their effect is in force. That can take seconds, so call them off the
  // workers.
  void SetPolicy(std::string_view name);
  void SetPaused(bool paused);
  void Step(Instant now);
  // A spec without prefixes gets its name and the store's delimiter, here and in the options.
  void AddPartition(const PartitionSpec& spec);
  void RemovePartition(std::string_view name);
  void ResizePartition(std::string_view name, const PartitionResize& resize);
  void FlushPartition(std::string_view name);
  // Gives memory back to the system when lowered.
  void SetMemoryLimit(Bytes bytes);
  // Applies what differs from the options last given. Learned sizes, and changes made by command,
  // stay unless the new options speak of them.
  void Reconfigure(const ControllerOptions& options);

  std::vector<SavedPartition> Save() const;
  // Call before the items are restored. The options win where they disagree.
  void Restore(std::span<const SavedPartition> partitions);

  // Does a slice of whatever is due: rounds, discovery, sweeps. Returns how long to wait until the
  // next call. ControllerThread calls it in the daemon, and a simulator calls it directly.
  Duration Tick(Instant now);
};

}  // namespace sherwood
