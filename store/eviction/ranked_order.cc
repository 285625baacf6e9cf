#include "store/eviction/ranked_order.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "store/memory/item_layout.h"

namespace sherwood::store {
namespace {

constexpr ListCode kWindowList = kFirstRankedList;
constexpr ListCode kWritesList = kWindowList + 1;
constexpr ListCode kFirstQueueList = kWritesList + 1;
static_assert(kFirstQueueList + kReuseClasses <= kListCodeLimit);

// The keys of the heaps fall into tiers. A queue's key is a rank, which lies far below these two,
// or one of them times the tick of the last use.
constexpr double kGuardedKey = 1e30;
constexpr double kAtMinimumKey = 1e60;
// The key of held items is a tick, plus this if their partition is at its minimum.
constexpr double kAtMinimumTicks = 0x1p50;
constexpr double kEmptyKey = std::numeric_limits<double>::infinity();

bool IsMarked(const Item& item) { return (item.usage() & AccessBits::kUsed) != 0; }
bool IsHeld(const Item& item) { return item.list() < kFirstQueueList; }

// Unlinking an item writes to its successor, so a walk along a list fetches two ahead.
[[gnu::always_inline]] inline void PrefetchSuccessors(const Arena& arena, const Item& item) {
  if (item.newer() != 0) __builtin_prefetch(arena.Address(Item::At(arena, item.newer()).newer()));
}

template <typename Heap>
double TopKey(const Heap& heap) {
  return heap.empty() ? kEmptyKey : heap.top().key;
}

template <typename Heap>
void SetKey(Heap& heap, const typename Heap::handle_type& handle, double key) {
  if (std::exchange((*handle).key, key) != key) heap.update(handle);
}

}  // namespace

struct RankedOrder::HeldItems {
  Partition* owner;
  ListCode code;
  TimedList items;
  Heap<HeldItems>::handle_type handle;
};

struct RankedOrder::RankedQueue {
  Partition* owner;
  ItemList items;
  Heap<RankedQueue>::handle_type handle;
  bool has_marked_tail = false;  // it is in with_marked_tail_
  // What its key was computed from, and which end that found lower.
  RankInputs inputs;
  bool newest_is_lowest = false;
};

struct RankedOrder::Partition {
  const PartitionShard& share;
  bool is_at_minimum = false;
  HeldItems window{this, kWindowList};
  HeldItems writes{this, kWritesList};
  // Side by side. A name is the reuse class and the octave of size.
  std::vector<uint8_t> queue_names;
  std::vector<std::unique_ptr<RankedQueue>> queues;
};

RankedOrder::RankedOrder(const StoreContext& context, const Arena& arena,
                         PartitionShards& partitions)
    : context_(context),
      arena_(arena),
      shares_(partitions),
      ranking_(std::make_shared<Ranking>()) {}

RankedOrder::~RankedOrder() = default;

void RankedOrder::SetRanking(std::shared_ptr<const Ranking> ranking) {
  ranking_ = std::move(ranking);
  ++rankings_;
  left_to_refresh_ = all_queues_.size();
}

void RankedOrder::FollowQuota(PartitionId id) {
  if (id < partitions_.size() && partitions_[id] != nullptr) CheckMinimum(*partitions_[id]);
}

bool RankedOrder::IsWrite(const Item& item) {
  return item.list() == kWritesList || item.list() >= kFirstQueueList + kUnusedWriteClass;
}

ReuseClass RankedOrder::ClassOf(const Item& item) {
  const auto count = static_cast<ReuseClass>(AccessBits::Count(item.usage()));
  if (!IsWrite(item)) return count;
  return count == 0 ? kUnusedWriteClass : kUsedWriteClass;
}

RankedOrder::Partition& RankedOrder::PartitionOf(PartitionId id) {
  if (id < partitions_.size() && partitions_[id] != nullptr) [[likely]]
    return *partitions_[id];
  if (id >= partitions_.size()) partitions_.resize(id + 1);
  Partition& made = *(partitions_[id] = std::make_unique<Partition>(shares_[id]));
  made.window.handle = windows_.push({kEmptyKey, &made.window});
  made.writes.handle = writes_.push({kEmptyKey, &made.writes});
  return made;
}

RankedOrder::HeldItems& RankedOrder::HeldListOf(const Item& item) {
  Partition& owner = *partitions_[item.partition()];
  return item.list() == kWindowList ? owner.window : owner.writes;
}

RankedOrder::RankedQueue& RankedOrder::QueueOf(Partition& owner, ReuseClass reuse_class,
                                               const Item& item) {
  const int octave = std::min<int>(std::bit_width(Footprint(arena_.classes(), item) / 64), 15);
  const auto name = static_cast<uint8_t>(reuse_class << 4 | octave);
  const auto found = std::ranges::find(owner.queue_names, name);
  if (found != owner.queue_names.end()) return *owner.queues[found - owner.queue_names.begin()];
  owner.queue_names.push_back(name);
  RankedQueue& made = *owner.queues.emplace_back(std::make_unique<RankedQueue>(&owner));
  made.handle = queues_.push({kEmptyKey, &made});
  all_queues_.push_back(&made);
  return made;
}

RankedOrder::RankedQueue& RankedOrder::QueueOf(const Item& item) {
  return QueueOf(*partitions_[item.partition()], item.list() - kFirstQueueList, item);
}

void RankedOrder::Hold(Item& item, PartitionId id, bool is_write, Tick tick) {
  Partition& owner = PartitionOf(id);
  Link(item, is_write ? owner.writes : owner.window, tick);
  if (owner.is_at_minimum) CheckMinimum(owner);
}

void RankedOrder::Link(Item& item, HeldItems& held, Tick tick) {
  item.SetPlace(held.owner->share.id(), held.code);
  held.items.Push(arena_, item, tick);
  ++items_;
  if (item.older() == 0) Update(held);
}

void RankedOrder::Enqueue(Item& item, Partition& owner, ReuseClass reuse_class) {
  item.SetPlace(owner.share.id(), kFirstQueueList + reuse_class);
  RankedQueue& queue = QueueOf(owner, reuse_class, item);
  queue.items.PushNewest(arena_, item);
  ++items_;
  Update(queue);
}

void RankedOrder::CountOverwrite(Item& item) {
  if (item.list() == kWritesList) return;
  Unlink(item);
  Hold(item, item.partition(), /*is_write=*/true, context_.clock.tick());
}

void RankedOrder::LinkLike(const Item& model, Item& item, PartitionId id) {
  if (!IsHeld(model)) return Enqueue(item, PartitionOf(id), model.list() - kFirstQueueList);
  Hold(item, id, IsWrite(model), context_.clock.TickOf(AccessBits::Stamp(item.usage())));
}

void RankedOrder::Unlink(const Item& item) {
  --items_;
  if (!ItemList::IsAtAnEnd(item)) return ItemList().Unlink(arena_, item);
  if (IsHeld(item)) {
    HeldItems& held = HeldListOf(item);
    held.items.Unlink(arena_, item);
    if (item.newer() == 0 && item.older() == 0) Update(held);
  } else {
    RankedQueue& queue = QueueOf(item);
    queue.items.Unlink(arena_, item);
    Update(queue);
  }
}

void RankedOrder::Relink(const Item& item, Ref from) {
  IsHeld(item) ? HeldListOf(item).items.Relink(arena_, item, from)
               : QueueOf(item).items.Relink(arena_, item);
}

// The mark is cleared before the stamp is read, so a use meanwhile shows in one or the other.
void RankedOrder::Requeue(Item& item) {
  PrefetchSuccessors(arena_, item);
  Partition& owner = *partitions_[item.partition()];
  Unlink(item);
  item.ClearUsage(AccessBits::kUsed);
  if (!IsWrite(item) && !IsHeld(item)) return Enqueue(item, owner, ClassOf(item));
  Link(item, IsWrite(item) ? owner.writes : owner.window,
       context_.clock.TickOf(AccessBits::Stamp(item.usage())));
}

void RankedOrder::Release(int& steps, int max_items) {
  const auto window_start =
      static_cast<double>(context_.clock.tick()) - static_cast<double>(ranking_->window_ticks);
  const auto horizon =
      static_cast<double>(context_.baseline_horizon.load(std::memory_order_relaxed));
  // The baseline may turn over within the window, but a write is owed the window too.
  const double writes_start =
      std::min(horizon, static_cast<double>(context_.clock.tick()) - kWindowTicks);
  for (; steps > 0 && max_items > 0; --steps) {
    const bool is_fill = TopKey(windows_) < window_start;
    if (!is_fill && TopKey(writes_) >= writes_start) return;
    const HeldItems& held = *(is_fill ? windows_ : writes_).top().value;
    Item& item = Item::At(arena_, held.items.oldest());
    if (!is_fill && IsMarked(item)) {
      Requeue(item);
      continue;
    }
    PrefetchSuccessors(arena_, item);
    Unlink(item);
    if (is_fill && IsMarked(item)) item.ClearUsage(AccessBits::kUsed);
    Enqueue(item, *held.owner, ClassOf(item));
    --max_items;
  }
}

Tick RankedOrder::BaselineAge() const {
  const Tick horizon = context_.baseline_horizon.load(std::memory_order_relaxed);
  return std::max(context_.clock.tick(), horizon) - horizon;
}

double RankedOrder::LastUseOf(const Item& item) const {
  return static_cast<double>(context_.clock.TickOf(AccessBits::Stamp(item.usage())));
}

bool RankedOrder::IsInUse(const Item& item) const {
  return context_.clock.TicksSince(AccessBits::Stamp(item.usage()), context_.clock.now()) <
         ranking_->window_ticks;
}

double RankedOrder::Rank(const Item& item, const Partition& owner) const {
  // A write that was used again is owed a new hold.
  if (IsMarked(item) && IsWrite(item)) return kEmptyKey;
  const uint32_t age =
      context_.clock.TicksSince(AccessBits::Stamp(item.usage()), context_.clock.now());
  const double recency = 1.0 / (age + 1);
  const Tick tick = context_.clock.tick();
  const auto last_use = static_cast<double>(tick - std::min<Tick>(tick, age) + 1);
  if (owner.is_at_minimum) return kAtMinimumKey * last_use;
  if (ranking_->holds_targets) return owner.share.Pressure() > 1 ? recency : 1 + recency;

  const PartitionId id = owner.share.id();
  const Ranking::Partition terms =
      id < ranking_->partitions.size() ? ranking_->partitions[id] : Ranking::Partition();
  const Tick baseline_age = BaselineAge();
  if (terms.is_guarded && age <= baseline_age) return kGuardedKey * last_use;
  if (ranking_->densities.empty()) return recency;
  const double per_byte =
      1.0 / static_cast<double>(Footprint(arena_.classes(), item)) + ranking_->weight_per_byte;
  const bool is_recent_write = IsWrite(item) && age < kRecentWriteAges * baseline_age;
  const float weight = is_recent_write ? terms.recent_write_weight : terms.weight;
  return ranking_->densities[terms.table][ClassOf(item)][AgeBinOf(age)] * weight * per_byte;
}

// One eviction updates its queue several times, and neighbours in a queue are often alike. So the
// ranks are computed only if something that they depend on has changed.
Item* RankedOrder::Update(RankedQueue& queue) {
  if (queue.items.empty()) {
    queue.inputs = {};
    SetKey(queues_, queue.handle, kEmptyKey);
    return nullptr;
  }
  Item& oldest = Item::At(arena_, queue.items.oldest());
  Item& newest = Item::At(arena_, queue.items.newest());
  if (IsMarked(oldest) && !std::exchange(queue.has_marked_tail, true))
    with_marked_tail_.push_back(&queue);
  const RankInputs inputs{.ranking = rankings_,
                          .horizon = context_.baseline_horizon.load(std::memory_order_relaxed),
                          .oldest_footprint = Footprint(arena_.classes(), oldest),
                          .newest_footprint = Footprint(arena_.classes(), newest),
                          .oldest_usage = oldest.usage(),
                          .newest_usage = newest.usage(),
                          .epoch = context_.clock.now().epoch(),
                          .is_at_minimum = queue.owner->is_at_minimum};
  if (inputs != queue.inputs || ranking_->holds_targets) {
    queue.inputs = inputs;
    RankEnds(queue, oldest, newest);
  }
  return queue.newest_is_lowest ? &newest : &oldest;
}

void RankedOrder::RankEnds(RankedQueue& queue, const Item& oldest, const Item& newest) {
  // In a loop the newest item is the worst. Otherwise the oldest goes, and also where it is close.
  constexpr double kNewestAdvantage = 0.9;
  double rank = Rank(oldest, *queue.owner);
  queue.newest_is_lowest = false;
  if (rank < kGuardedKey && !ranking_->holds_targets && IsInUse(oldest)) {
    rank = kGuardedKey * (LastUseOf(oldest) + 1);  // the whole queue is hot
  } else if (const double other = &newest == &oldest ? rank : Rank(newest, *queue.owner);
             other < (rank < kGuardedKey ? kNewestAdvantage : 1) * rank) {
    queue.newest_is_lowest = true;
    rank = other;
  }
  SetKey(queues_, queue.handle, rank);
}

void RankedOrder::Update(HeldItems& held) {
  double key = kEmptyKey;
  if (!held.items.empty())
    key = static_cast<double>(held.items.oldest_tick()) +
          (held.owner->is_at_minimum ? kAtMinimumTicks : 0);
  SetKey(held.code == kWindowList ? windows_ : writes_, held.handle, key);
}

bool RankedOrder::CheckMinimum(Partition& owner) {
  const Bytes min_bytes = owner.share.quota().min_bytes;
  const bool is_at_minimum = min_bytes > 0 && owner.share.LeastUsedInAllShards() <= min_bytes;
  if (std::exchange(owner.is_at_minimum, is_at_minimum) == is_at_minimum) return false;
  Update(owner.window);
  Update(owner.writes);
  for (const auto& queue : owner.queues) Update(*queue);
  return true;
}

void RankedOrder::RefreshSomeQueues() {
  constexpr int kQueuesPerEviction = 4;
  if (const Tick tick = context_.clock.tick(); std::exchange(refreshed_at_, tick) != tick)
    left_to_refresh_ = all_queues_.size();
  for (int i = 0; i < kQueuesPerEviction && left_to_refresh_ > 0; ++i, --left_to_refresh_) {
    if (++next_to_refresh_ >= all_queues_.size()) next_to_refresh_ = 0;
    RankedQueue& queue = *all_queues_[next_to_refresh_];
    if (queue.owner->is_at_minimum) CheckMinimum(*queue.owner);
    Update(queue);
  }
}

void RankedOrder::RequeueMarkedTails(int& steps) {
  while (steps > 0 && !with_marked_tail_.empty()) {
    RankedQueue& queue = *with_marked_tail_.back();
    if (!queue.items.empty() && IsMarked(Item::At(arena_, queue.items.oldest()))) {
      Requeue(Item::At(arena_, queue.items.oldest()));
      --steps;
    } else {
      queue.has_marked_tail = false;
      with_marked_tail_.pop_back();
    }
  }
}

// A write that was used since it joined its list looks older than it is.
void RankedOrder::RequeueMarkedWrites(double before_tick, int& steps) {
  for (; steps > 0 && TopKey(writes_) < before_tick; --steps) {
    Item& item = Item::At(arena_, writes_.top().value->items.oldest());
    if (!IsMarked(item)) return;
    Requeue(item);
  }
}

// The top of the heap may be out of date, as an item's rank rises with a use.
RankedOrder::RankedQueue* RankedOrder::LowestQueue(int& steps) {
  constexpr int kMaxTries = 8;
  for (int tries = 0; tries < kMaxTries; ++tries) {
    RequeueMarkedTails(steps);
    if (TopKey(queues_) == kEmptyKey) return nullptr;
    RankedQueue* const top = queues_.top().value;
    if (CheckMinimum(*top->owner)) continue;
    Update(*top);
    if (queues_.top().value == top && (!top->has_marked_tail || steps <= 0)) break;
  }
  return TopKey(queues_) == kEmptyKey ? nullptr : queues_.top().value;
}

Victim RankedOrder::NextVictim(int& steps) {
  // Each release waits for memory unless other work comes between, so they are spread out while
  // there are other victims.
  Release(steps, TopKey(queues_) < kGuardedKey ? 1 : steps);
  RefreshSomeQueues();
  RankedQueue* const queue = LowestQueue(steps);
  if (queue != nullptr && !queue->owner->is_at_minimum) {
    Item* const item = Update(*queue);
    if ((*queue->handle).key < kGuardedKey) return {item};
    // With only guarded and held items left, the oldest goes, as in the baseline. That may be a
    // write within the horizon, which is an estimate that errs on the safe side. A queue is not in
    // order of last use, so if its end is young, colder items may lie behind it.
    const double cold_before = static_cast<double>(context_.clock.tick()) -
                               static_cast<double>(std::max(BaselineAge() * 3 / 4, kWindowTicks));
    const double last_use = LastUseOf(*item);
    RequeueMarkedWrites(std::min(last_use, cold_before), steps);
    if (std::min(last_use, TopKey(writes_)) >= cold_before) {
      if (steps > 0 && item->older() == 0 && !IsWrite(*item)) {
        Requeue(*item);
        --steps;
      }
      return GuessAmongAll(*item);
    }
    if (last_use <= TopKey(writes_) && !(IsMarked(*item) && IsWrite(*item))) return {item};
  }
  const Victim held = OldestHeld(nullptr, steps);
  const bool is_spare = held.item != nullptr && !partitions_[held.item->partition()]->is_at_minimum;
  if (is_spare || (held.item != nullptr && queue == nullptr))
    return held.is_guess ? GuessAmongAll(*held.item) : held;
  if (queue != nullptr) return {Update(*queue)};
  // All that is left are writes that were used again, and the steps to hold them have run out.
  for (RankedQueue* const marked : with_marked_tail_) {
    if (!marked->items.empty()) return GuessAmongAll(Item::At(arena_, marked->items.oldest()));
  }
  return {};
}

Victim RankedOrder::GuessAmongAll(Item& item) const {
  return {.item = &item, .is_guess = true, .is_of_any_partition = !ranking_->holds_targets};
}

Victim RankedOrder::NextVictimOf(PartitionId id, int& steps) {
  Release(steps, steps);
  RefreshSomeQueues();
  RequeueMarkedTails(steps);
  Partition& owner = PartitionOf(id);
  RankedQueue* lowest = nullptr;
  for (const auto& queue : owner.queues) {
    if (queue->items.empty()) continue;
    if (lowest == nullptr || (*queue->handle).key < (*lowest->handle).key) lowest = queue.get();
  }
  if (lowest == nullptr) return OldestHeld(&owner, steps);
  // Holds count in the whole cache's time, so they may cover all of a small partition. They must
  // not push out its items that are in use.
  Item* const item = Update(*lowest);
  const bool is_in_use =
      LastUseOf(*item) > std::min((*owner.window.handle).key, (*owner.writes.handle).key) &&
      LastUseOf(*item) + kWindowTicks > static_cast<double>(context_.clock.tick());
  return is_in_use ? OldestHeld(&owner, steps) : Victim{item, /*is_guess=*/IsMarked(*item)};
}

// Among one partition's items, or among all if `owner` is null.
Victim RankedOrder::OldestHeld(Partition* owner, int& steps) {
  for (;;) {
    if (windows_.empty()) return {};
    const HeldItems& window = owner != nullptr ? owner->window : *windows_.top().value;
    const HeldItems& writes = owner != nullptr ? owner->writes : *writes_.top().value;
    const HeldItems& held = (*window.handle).key < (*writes.handle).key ? window : writes;
    if (held.items.empty()) return {};
    if (owner == nullptr && CheckMinimum(*held.owner)) continue;
    Item& item = Item::At(arena_, held.items.oldest());
    if (!IsMarked(item)) return {&item};
    if (steps <= 0) return {&item, /*is_guess=*/true};
    --steps;
    Requeue(item);
  }
}

void RankedOrder::AppendLists(std::optional<PartitionId> id, std::vector<ItemList>& lists) const {
  const size_t end = id ? std::min<size_t>(*id + 1, partitions_.size()) : partitions_.size();
  for (size_t i = id.value_or(0); i < end; ++i) {
    if (partitions_[i] == nullptr) continue;
    for (const auto& queue : partitions_[i]->queues) lists.push_back(queue->items);
    partitions_[i]->writes.items.AppendLists(lists);
    partitions_[i]->window.items.AppendLists(lists);
  }
}

}  // namespace sherwood::store
