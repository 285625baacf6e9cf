#include "store/eviction/lru_order.h"

#include <algorithm>
#include <utility>

#include "base/key.h"
#include "store/memory/item_layout.h"

namespace sherwood::store {

namespace {

// The list codes of this order. A band is not stored, as it follows from the item's size.
constexpr ListCode kProtectedBit = 1;
constexpr ListCode kLeftBit = 2;
constexpr ListCode kBandedBit = 4;
constexpr ListCode kPoolBit = 8;
static_assert((kPoolBit | kProtectedBit) < kFirstRankedList);

ListCode CodeOf(QueueId id, bool is_protected) {
  const ListCode segment = is_protected ? kProtectedBit : 0;
  if (id == kPoolQueue) return kPoolBit | segment;
  return (BandOfQueue(id) != kAllSizes ? kBandedBit : 0) | (IsLeftQueue(id) ? kLeftBit : 0) |
         segment;
}

}  // namespace

void LruOrder::SetQuota(const Quota& quota, Bytes floor_bytes) {
  PartitionShard& changed = partitions_[quota.partition];
  const double before = changed.target_bytes();
  changed.SetQuota(quota, floor_bytes);
  if (changed.queued_items > 0) occupied_target_bytes_ += changed.target_bytes() - before;
  victim_budget_bytes_ = 0;
}

void LruOrder::SetPlan(const PartitionQueuePlan& plan) {
  partitions_[plan.partition].SetPlan(plan.plan);
  victim_budget_bytes_ = 0;
}

void LruOrder::SetPooled(bool pooled) {
  pooled_ = pooled;
  victim_budget_bytes_ = 0;
}

QueueId LruOrder::QueueIdOf(const Item& item) const {
  const ListCode code = item.list();
  if ((code & kPoolBit) != 0) return kPoolQueue;
  const Band band =
      (code & kBandedBit) != 0 ? BandOf(Footprint(arena_.classes(), item)) : kAllSizes;
  return static_cast<QueueId>(band * 2 + ((code & kLeftBit) != 0 ? 1 : 0));
}

Queue& LruOrder::QueueOf(PartitionId owner, QueueId id) {
  return id == kPoolQueue ? pool_ : partitions_[owner].queue(id);
}

bool LruOrder::IsStranded(const Item& item) {
  return QueueIdOf(item) == kPoolQueue && !IsPooled(partitions_[item.partition()]);
}

void LruOrder::Link(Item& item, PartitionShard& owner, uint64_t hash, Bytes footprint,
                    bool is_protected) {
  if (IsPooled(owner)) {
    item.SetPlace(owner.id(), CodeOf(kPoolQueue, is_protected));
    return pool_.PushNewest(arena_, item, footprint);
  }
  const QueueId id = owner.QueueFor(footprint, hash);
  item.SetPlace(owner.id(), CodeOf(id, is_protected));
  owner.queue(id).PushNewest(arena_, item, footprint);
  queued_bytes_ += footprint;
  if (owner.queued_items++ > 0) return;
  owner.occupied_index = occupied_.size();
  occupied_.push_back(&owner);
  occupied_target_bytes_ += owner.target_bytes();
}

void LruOrder::Unlink(const Item& item, PartitionShard& owner, Bytes footprint) {
  const QueueId id = QueueIdOf(item);
  if (id == kPoolQueue) return pool_.Unlink(arena_, item, footprint);
  owner.queue(id).Unlink(arena_, item, footprint);
  queued_bytes_ -= footprint;
  if (--owner.queued_items > 0) return;
  occupied_.back()->occupied_index = owner.occupied_index;
  occupied_[owner.occupied_index] = occupied_.back();
  occupied_.pop_back();
  occupied_target_bytes_ -= owner.target_bytes();
}

Victim LruOrder::NextVictim(PartitionShard* inserter, int& steps) {
  Victim victim;
  while (victim.item == nullptr && !empty()) {
    if (victim_budget_bytes_ <= 0 || victim_queue_->items() == 0) Rechoose(inserter);
    victim = ColdestUnused(*victim_queue_, steps);
  }
  return victim;
}

Victim LruOrder::NextVictimOf(const PartitionShard& owner, int& steps) {
  Victim victim;
  while (victim.item == nullptr && owner.queued_items > 0)
    victim = ColdestUnused(*owner.FullestQueue(), steps);
  return victim;
}

Victim LruOrder::ColdestUnused(const Queue& queue, int& steps) {
  while (Item* const item = queue.Coldest(arena_)) {
    if (!WasUsed(*item) || items_.StateOf(*item) != Found::kLive) return {item};
    if (steps <= 0) return {item, /*is_guess=*/true};
    --steps;
    GiveSecondChance(*item);
  }
  return {};
}

// Examines 32 partitions in rotation, and more only until one is at least as full as the average.
// So the cost does not grow with their number.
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
  // A partition at its minimum ranks below zero. Among those, the fullest still comes first.
  const Bytes min_bytes = owner.quota().min_bytes;
  if (min_bytes > 0 && owner.LeastUsedInAllShards() <= min_bytes) return -1 / owner.Pressure();
  if (pooled_) return Age(*owner.FullestQueue());
  // A few items spread unevenly, and one large one can exceed this shard's part of the target.
  constexpr uint64_t kEvenlySpreadItems = 256;
  if (shards_ == 1 || owner.items.value() >= kEvenlySpreadItems) return owner.Pressure();
  const double mean_bytes =
      static_cast<double>(peers_.UsedBytes(owner.id())) / static_cast<double>(shards_);
  return std::min(owner.Pressure(), mean_bytes / owner.target_bytes());
}

double LruOrder::Age(const Queue& queue) const {
  const uint64_t written = queue.Coldest(arena_)->sequence();
  return static_cast<double>((uint64_t{1} << Item::kSequenceBits) - written);
}

void LruOrder::GiveSecondChance(Item& item) {
  const uint32_t usage = item.usage();
  const bool was_read = AccessBits::Count(usage) > 0;
  if (was_read) item.SpendHit();
  if ((usage & AccessBits::kUsed) != 0) item.ClearUsage(AccessBits::kUsed);

  PartitionShard& owner = partitions_[item.partition()];
  const Bytes footprint = Footprint(arena_.classes(), item);
  const uint64_t hash = owner.is_split() ? items_.HashOf(item) : 0;
  if (item.newer() != 0) __builtin_prefetch(arena_.Address(item.newer()));
  const bool is_segmented = QueueOf(item).probation_share < kUnsegmented;
  Unlink(item, owner, footprint);
  Link(item, owner, hash, footprint, is_segmented && (was_read || IsProtected(item)));
  items_.InvalidateCopies(item);  // so that its readers mark it again
}

void LruOrder::AppendLists(std::optional<PartitionId> partition,
                           std::vector<ItemList>& lists) const {
  const auto append = [&](QueueId /*id*/, const Queue& queue) {
    for (const bool is_protected : {false, true}) lists.push_back(queue.segment(is_protected));
  };
  if (!partition) {
    for (const PartitionShard* const owner : occupied_) owner->ForEachQueue(append);
  } else if (const PartitionShard* const owner = partitions_.Find(*partition)) {
    owner->ForEachQueue(append);
  }
  append(kPoolQueue, pool_);
}

}  // namespace sherwood::store
