// Each change is made to a copy of the roster, which refuses it or settles it, and only then
// reaches the store.

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "base/background_yield.h"
#include "base/formatting.h"
#include "controller/controller.h"
#include "partition/router.h"

namespace sherwood::controller {
namespace {

bool RoutesAlike(const partition::Partition& a, const partition::Partition& b) {
  return a.id == b.id && a.spec.prefixes == b.spec.prefixes && a.spec.label == b.spec.label;
}

bool Discovers(const ControllerOptions& options) {
  return options.max_partitions > 0 &&
         std::ranges::all_of(options.partitions, [](const auto& spec) {
           return spec.name == partition::kDefaultPartitionName;
         });
}

void ApplyOptions(const ControllerOptions& before, const ControllerOptions& after,
                  partition::Table& roster) {
  std::unordered_map<std::string_view, const partition::PartitionSpec*> dropped;
  for (const partition::PartitionSpec& spec : before.partitions) dropped[spec.name] = &spec;
  for (const partition::PartitionSpec& spec : after.partitions) {
    const auto old = dropped.extract(spec.name);
    if (old.empty() || *old.mapped() != spec || roster.Find(spec.name) == nullptr) {
      roster.Put(spec, partition::PartitionOrigin::kConfigured);
    }
  }
  if (dropped.erase(partition::kDefaultPartitionName) > 0) {
    roster.Put({.name = std::string(partition::kDefaultPartitionName)},
               partition::PartitionOrigin::kConfigured);
  }
  const bool discovers = Discovers(after);
  roster.RemoveIf([&](const partition::Partition& member) {
    return member.origin == partition::PartitionOrigin::kDiscovered
               ? !discovers
               : dropped.contains(member.spec.name);
  });
}

}  // namespace

bool Controller::discovers() const { return Discovers(options_); }

void Controller::AddPartition(const partition::PartitionSpec& spec) {
  const MutexLock work(work_mutex_);
  partition::CheckPartitionSpecs({&spec, 1}, roster_.memory_bytes());
  if (roster_.Find(spec.name) != nullptr) {
    throw UserError(fmt::format("partition '{}' already exists", Printable(spec.name)));
  }
  partition::Table roster = roster_;
  roster.Put(spec, partition::PartitionOrigin::kCommand);
  roster.Settle();
  CommitFully(std::move(roster));
}

void Controller::RemovePartition(std::string_view name) {
  const MutexLock work(work_mutex_);
  partition::Table roster = roster_;
  roster.Remove(name);
  roster.Settle();
  scout_.Ban(roster_.Find(name)->spec.label);
  CommitFully(std::move(roster));
}

void Controller::ResizePartition(std::string_view name, const PartitionResize& resize) {
  const MutexLock work(work_mutex_);
  partition::Table roster = roster_;
  partition::PartitionSpec& spec = roster.members()[roster.IndexOf(name)].spec;
  spec.min_bytes = resize.min_bytes.value_or(spec.min_bytes);
  spec.max_bytes = resize.max_bytes.value_or(spec.max_bytes);
  partition::PartitionSpec asked = spec;
  asked.start_bytes = resize.size_bytes;
  partition::CheckPartitionSpecs({&asked, 1}, roster.memory_bytes());
  if (resize.size_bytes) {
    roster.Resize(name, static_cast<double>(*resize.size_bytes));
    // Like a configured size, this ends its growing by use.
    if (name == partition::kDefaultPartitionName) spec.start_bytes = resize.size_bytes;
  }
  roster.Settle();
  CommitFully(std::move(roster));
}

void Controller::FlushPartition(std::string_view name) {
  const MutexLock work(work_mutex_);
  store_.FlushPartition(roster_.members()[roster_.IndexOf(name)].id);
}

void Controller::SetMemoryLimit(Bytes bytes) {
  const MutexLock work(work_mutex_);
  if (bytes < kMiB) throw UserError("the memory limit must be at least 1 MiB");
  partition::Table roster = roster_;
  roster.SetMemory(bytes);
  roster.Settle();
  store_.SetLimit(bytes);
  Commit(std::move(roster));
  sweeper_.Finish();
}

void Controller::Reconfigure(const ControllerOptions& options) {
  const MutexLock work(work_mutex_);
  CheckControllerOptions(options, roster_.memory_bytes());
  partition::Table roster = roster_;
  ApplyOptions(options_, options, roster);
  roster.Settle();

  if (options.policy != options_.policy || options.policy_options != options_.policy_options) {
    const std::string name = options.policy != options_.policy ? options.policy : status_.policy;
    UsePolicy(name, policies::MakePolicy(name, options.policy_options));
  }
  signals_.Configure(options.request_window, options.rbc_lifetime);
  {
    const MutexLock lock(state_mutex_);
    options_ = options;
  }
  CommitFully(std::move(roster));
}

std::vector<partition::SavedPartition> Controller::Save() const {
  const MutexLock lock(state_mutex_);
  std::vector<partition::SavedPartition> saved;
  for (const partition::Partition& member : roster_.members()) {
    saved.push_back({member.spec, member.origin,
                     member.target.bytes / static_cast<double>(roster_.memory_bytes())});
  }
  return saved;
}

void Controller::Restore(std::span<const partition::SavedPartition> partitions) {
  const MutexLock work(work_mutex_);
  // What no longer fits is left out: first the saved minimums, and then the partitions altogether.
  for (const bool keep_minimums : {true, false}) {
    try {
      partition::Table roster = roster_;
      roster.Restore(partitions, discovers() ? options_.max_partitions : 0, keep_minimums);
      roster.Settle();
      return CommitFully(std::move(roster));
    } catch (const UserError&) {
      continue;
    }
  }
}

void Controller::Discover(Instant now) {
  std::optional<partition::Table> roster = scout_.Look(roster_, options_.max_partitions, now);
  if (!roster) return;
  try {
    roster->Settle();
  } catch (const UserError&) {
    return;  // there are as many partitions as there can be
  }
  Commit(std::move(*roster));
}

// `default` gets memory as it comes to use it, up to an equal share, so that a stray key disturbs
// nobody's size. From there on the policy decides.
void Controller::TendDefault() {
  const partition::Partition& member = roster_.members().front();
  if (member.spec.start_bytes) return;
  const auto memory = static_cast<double>(roster_.memory_bytes());
  const auto used = static_cast<double>(store_.StatsOf(kDefaultPartition).used_bytes);
  const double target = member.target.bytes;
  if (target == 0) granted_to_default_bytes_ = 0;
  double wanted = target;
  if (used == 0 && discovers() && roster_.members().size() > 1) {
    wanted = static_cast<double>(member.spec.min_bytes);
    granted_to_default_bytes_ = 0;
  } else if (used > target / 2) {
    const double equal_share = memory / static_cast<double>(roster_.members().size());
    const double grant =
        std::max(roster_.UnassignedBytes(), equal_share - granted_to_default_bytes_);
    wanted = std::min({std::max(4 * used, memory / 1024), target + grant, roster_.MostFor(member)});
    if (wanted < target + kPageBytes / 16.0) return;
    granted_to_default_bytes_ += wanted - target;
  }
  if (wanted == target) return;
  partition::Table roster = roster_;
  roster.Resize(partition::kDefaultPartitionName, wanted);
  roster.Settle();
  Commit(std::move(roster));
}

void Controller::Commit(partition::Table roster) {
  std::unordered_set<uint64_t> leaving;
  for (const partition::Partition& member : roster_.members()) leaving.insert(member.identity);
  auto router = std::make_shared<partition::Router>(store_.delimiter());
  for (partition::Partition& member : roster.members()) {
    router->Add(member.id, member.spec);
    if (leaving.erase(member.identity) > 0) continue;
    member.at_joining = member.at_last_round = store_.StatsOf(member.id);
  }
  const bool reroutes = !std::ranges::equal(roster.members(), roster_.members(), RoutesAlike);
  {
    const MutexLock lock(state_mutex_);
    std::swap(roster_, roster);
  }
  PushQuotas();
  curves_.Follow(roster_);
  if (reroutes) store_.SetRouter(std::move(router));
  // Their ids may be given out again only once they hold nothing.
  if (!leaving.empty()) store_.FinishSweeps();
}

void Controller::CommitFully(partition::Table roster) {
  std::vector<double> bytes_before;
  for (const partition::Partition& member : roster.members()) {
    const partition::Partition* const old = roster_.Find(member.spec.name);
    bytes_before.push_back(old == nullptr ? member.target.bytes : old->target.bytes);
  }
  Commit(std::move(roster));
  sweeper_.Finish();
  std::vector<partition::Partition*> members;
  for (partition::Partition& member : roster_.members()) {
    members.push_back(&member);
    if (member.spec.max_bytes == kUnlimited) continue;
    store_.ShrinkTo(member.id, member.spec.max_bytes, YieldToWorkers);
  }
  HandOver(members, bytes_before, static_cast<double>(roster_.memory_bytes()));
}

void Controller::PushQuotas() {
  std::vector<store::Quota> quotas;
  quotas.reserve(roster_.members().size());
  for (const partition::Partition& member : roster_.members()) quotas.push_back(member.ToQuota());
  store_.SetQuotas(quotas, quotas.size());
}

}  // namespace sherwood::controller
