#include "store/eviction/lru_order.h"

#include <algorithm>
#include <utility>

#include "base/key.h"
#include "store/memory/item_layout.h"

namespace sherwood::store {

LruOrder::LruOrder(const Arena& arena, uint64_t hash_seed, size_t shards, TotalBytes total_bytes)
    : arena_(arena), hash_seed_(hash_seed), shards_(shards), total_bytes_(std::move(total_bytes)) {}

PartitionShard& LruOrder::partition(PartitionId id) {
  if (PartitionShard* const found = FindPartition(id)) return *found;
  PartitionShard& made = *partitions_.emplace_back(std::make_unique<PartitionShard>(id, shards_));
  by_id_[id].store(&made, std::memory_order_release);
  return made;
}

void LruOrder::SetQuota(const Quota& quota, Bytes floor_bytes) {
  PartitionShard& changed = partition(quota.partition);
  const double before = changed.target_bytes();
  changed.SetQuota(quota, floor_bytes);
  if (changed.queued_items > 0) occupied_target_bytes_ += changed.target_bytes() - before;
  victim_budget_bytes_ = 0;
}

void LruOrder::SetPlan(const PartitionQueuePlan& plan) {
  partition(plan.partition).SetPlan(plan.plan);
  victim_budget_bytes_ = 0;
}

void LruOrder::SetPooled(bool pooled) {
  pooled_ = pooled;
  victim_budget_bytes_ = 0;
}

void LruOrder::Add(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint,
                   bool is_protected) {
  owner.used_bytes.Add(footprint);
  owner.items.Add();
  Link(item, owner, hash, footprint, is_protected);
}

void LruOrder::Remove(const Item& item, Bytes footprint) {
  PartitionShard& owner = partition(item.partition());
  owner.used_bytes.Subtract(footprint);
  owner.items.Subtract();
  Unlink(item, owner, footprint);
}

Queue& LruOrder::QueueOf(PartitionId owner, QueueId id) {
  return id == kPoolQueue ? pool_ : partition(owner).queue(id);
}

bool LruOrder::IsStranded(const Item& item) {
  return item.queue() == kPoolQueue && !IsPooled(partition(item.partition()));
}

void LruOrder::Link(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint,
                    bool is_protected) {
  if (IsPooled(owner)) {
    item.SetPlace(owner.id(), kPoolQueue, is_protected);
    return pool_.PushNewest(arena_, item, footprint);
  }
  const QueueId id = owner.QueueFor(footprint, hash, is_protected);
  item.SetPlace(owner.id(), id, is_protected);
  owner.queue(id).PushNewest(arena_, item, footprint);
  queued_bytes_ += footprint;
  if (owner.queued_items++ > 0) return;
  owner.occupied_index = occupied_.size();
  occupied_.push_back(&owner);
  occupied_target_bytes_ += owner.target_bytes();
}

void LruOrder::Unlink(const Item& item, PartitionShard& owner, Bytes footprint) {
  if (item.queue() == kPoolQueue) return pool_.Unlink(arena_, item, footprint);
  owner.queue(item.queue()).Unlink(arena_, item, footprint);
  queued_bytes_ -= footprint;
  if (--owner.queued_items > 0) return;
  occupied_.back()->occupied_index = owner.occupied_index;
  occupied_[owner.occupied_index] = occupied_.back();
  occupied_.pop_back();
  occupied_target_bytes_ -= owner.target_bytes();
}

Queue* LruOrder::ChooseQueue(PartitionShard* inserter) {
  if (victim_budget_bytes_ <= 0 || victim_queue_->items() == 0) Rechoose(inserter);
  return victim_queue_->items() == 0 ? nullptr : victim_queue_;
}

// Among many partitions it looks at a few in turn, and goes on only until it has one that is at
// least as full as the average. So the cost does not grow with their number.
void LruOrder::Rechoose(PartitionShard* inserter) {
  constexpr size_t kMinCandidates = 32;
  constexpr Bytes kMaxBudgetBytes = 4 * kKiB;
  PartitionShard* best = nullptr;
  double best_rank = 0;
  const auto consider = [&](PartitionShard* candidate) {
    if (candidate == nullptr || candidate->queued_items == 0) return;
    const double rank = Rank(*candidate);
    if (best != nullptr && rank <= best_rank) return;
    best = candidate;
    best_rank = rank;
  };
  consider(victim_);
  consider(inserter);
  const double average =
      pooled_ ? 0 : 0.999 * static_cast<double>(queued_bytes_) / occupied_target_bytes_;
  for (size_t seen = 0; seen < occupied_.size(); ++seen) {
    if (seen >= kMinCandidates && best_rank > average) break;
    if (++rotor_ >= occupied_.size()) rotor_ = 0;
    consider(occupied_[rotor_]);
  }
  // Outside pooled mode, the pool holds only leftovers, which are older than anything else.
  const bool from_pool = pool_.items() > 0 && (!pooled_ || Age(pool_) >= best_rank);
  victim_ = best;
  victim_queue_ = from_pool || best == nullptr ? &pool_ : best->FullestQueue();
  victim_budget_bytes_ =
      static_cast<int64_t>(std::min(victim_queue_->bytes() / 64, kMaxBudgetBytes));
}

double LruOrder::Rank(const PartitionShard& owner) const {
  // Below zero, but still in order, for when all are at their minimum.
  const Bytes min_bytes = owner.quota().min_bytes;
  if (min_bytes > 0 && total_bytes_(owner.id()) <= min_bytes) return -1 / owner.Pressure();
  if (pooled_) return Age(*owner.FullestQueue());
  // A few items spread unevenly, and one large one can exceed this shard's part of the target.
  constexpr uint64_t kEvenlySpreadItems = 256;
  if (shards_ == 1 || owner.items.value() >= kEvenlySpreadItems) return owner.Pressure();
  const double mean_bytes =
      static_cast<double>(total_bytes_(owner.id())) / static_cast<double>(shards_);
  return std::min(owner.Pressure(), mean_bytes / owner.target_bytes());
}

double LruOrder::Age(const Queue& queue) const {
  const uint64_t written = queue.Coldest(arena_)->sequence();
  return static_cast<double>((uint64_t{1} << Item::kSequenceBits) - written);
}

void LruOrder::CountEviction(const Item& item, Bytes footprint) {
  partition(item.partition()).evictions.Add();
  QueueOf(item).evicted_bytes += footprint;
  victim_budget_bytes_ -= static_cast<int64_t>(footprint);
}

bool LruOrder::SecondChance(Item& item) {
  const uint32_t usage = item.usage();
  const bool was_read = AccessBits::Hits(usage) > 0;
  const bool was_rewritten = (usage & AccessBits::kRewritten) != 0;
  if (!was_read && !was_rewritten) return false;
  if (was_read) item.SpendHit();
  if (was_rewritten) item.ClearUsage(AccessBits::kRewritten);

  PartitionShard& owner = partition(item.partition());
  const Bytes footprint = Footprint(arena_.classes(), item);
  const uint64_t hash = owner.is_split() ? HashKey(item.key(), hash_seed_) : 0;
  if (item.newer() != 0) __builtin_prefetch(arena_.Address(item.newer()));
  const bool is_segmented = QueueOf(item).probation_share < kUnsegmented;
  Unlink(item, owner, footprint);
  Link(item, owner, hash, footprint, is_segmented && (was_read || item.is_protected()));
  return true;
}

}  // namespace sherwood::store
