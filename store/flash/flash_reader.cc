#include "store/flash/flash_reader.h"

#include <algorithm>
#include <utility>

#include "store/flash/record.h"

namespace sherwood::store {

// A client that left part of its last load unused gets no more than twice what it took.
FlashLoad::FlashLoad(FlashReader& reader, std::function<void()> wake, const FlashLoad* previous)
    : reader_(reader), wake_(std::move(wake)), max_bytes_(reader.budget_bytes_ / 2) {
  if (previous != nullptr && previous->has_yielded_ && !previous->is_charged_)
    max_bytes_ = std::min(max_bytes_, 2 * previous->taken_bytes_);
}

void FlashLoad::Yield() {
  if (!std::exchange(has_yielded_, true) && !reader_.waiting_.empty()) reader_.RequestPoll();
}

FlashLoad::~FlashLoad() {
  reader_.flash_.stats.abandoned_reads += unfinished_;
  reader_.flash_.stats.queued_reads -= unfinished_;
  reader_.Discharge(*this);
  if (!reader_.waiting_.empty()) reader_.RequestPoll();
}

bool FlashLoad::Add(const Key& key, const Item& stub) {
  const RecordId id = reader_.table_.IdOf(stub.location().address);
  if (std::ranges::find(reads_, id, &Read::id) != reads_.end()) return true;
  const Bytes bytes = RoundUp(stub.value_bytes(), kDiskBlockBytes);
  if (!reads_.empty() && bytes_ + bytes > max_bytes_) return false;
  reads_.push_back({std::string(key.text), key.hash, id, stub.value_bytes()});
  bytes_ += bytes;
  return true;
}

const DecodedValue* FlashLoad::Take(RecordId id) {
  const auto found = std::ranges::find(reads_, id, &Read::id);
  if (found == reads_.end() || !found->value.owner) return nullptr;
  taken_bytes_ += found->value_bytes;
  return &found->value;
}

FlashReader::FlashReader(FlashContext& flash, Store& store, Bytes budget_bytes)
    : flash_(flash),
      store_(store),
      table_(store_.encodings().regions),
      budget_bytes_(budget_bytes),
      queue_(flash.make_queue()) {}

void FlashReader::RequestPoll() const {
  if (request_poll_) request_poll_();
}

void FlashReader::Start(const std::shared_ptr<FlashLoad>& load) {
  load->unfinished_ = load->reads_.size();
  if (load->is_done()) return;
  flash_.stats.reads += load->unfinished_;
  flash_.stats.queued_reads += load->unfinished_;
  waiting_.push_back(load);
  RequestPoll();
}

void FlashReader::Poll() {
  const Instant now = Instant::clock::now();
  std::erase_if(done_, [](const auto& load) { return load.expired(); });
  queue_->Reap(finished_);
  for (const std::unique_ptr<IoRequest>& request : finished_) {
    if (const auto overdue = overdue_regions_.extract(request->tag)) {
      --flash_.disks.DiskOf(overdue.mapped()).overdue_reads;
    } else if (const auto read = in_flight_.extract(request->tag)) {
      if (const auto load = read.mapped().load.lock())
        Finish(load, read.mapped().index, request.get(), now);
    }
  }
  finished_.clear();
  GiveUpOverdue(now);
  StartWaitingLoads(now);
  queue_->Submit();
}

void FlashReader::GiveUpOverdue(Instant now) {
  while (!in_flight_.empty() && in_flight_.begin()->second.deadline <= now) {
    const auto read = in_flight_.extract(in_flight_.begin());
    const size_t region = read.mapped().region;
    overdue_regions_[read.key()] = region;
    ++flash_.disks.DiskOf(region).overdue_reads;
    flash_.disks.NoteSlow(region);
    if (const auto load = read.mapped().load.lock())
      Finish(load, read.mapped().index, nullptr, now);
  }
}

// The oldest and the newest take turns, so that a crowd of large loads holds up no other for long.
void FlashReader::StartWaitingLoads(Instant now) {
  while (!waiting_.empty()) {
    const std::shared_ptr<FlashLoad> load =
        (newest_is_next_ ? waiting_.back() : waiting_.front()).lock();
    if (load && !MakeRoomFor(*load, now)) return;
    newest_is_next_ ? waiting_.pop_back() : waiting_.pop_front();
    if (!load) continue;
    newest_is_next_ = !newest_is_next_;
    load->is_charged_ = true;
    charged_bytes_ += load->bytes_;
    for (size_t i = 0; i < load->reads_.size(); ++i) {
      const uint64_t address = RegionTable::AddressOf(load->reads_[i].id);
      const size_t region = table_.RegionOf(address);
      if (flash_.disks.DiskOf(region).overdue_reads > 0 ||
          in_flight_.size() + overdue_regions_.size() == IoQueue::kDepth) {
        Finish(load, i, nullptr, now);
        continue;
      }
      std::unique_ptr<IoRequest> request =
          flash_.disks.MakeRead(region, table_.OffsetOf(address),
                                RegionTable::kChecksumBytes + load->reads_[i].value_bytes);
      request->tag = ++next_tag_;
      in_flight_[request->tag] = {load, i, region, After(now, Disks::kPatience)};
      queue_->Add(std::move(request));
    }
  }
}

// Reads that hang take at most half of the queue, so the other disks still get some.
bool FlashReader::MakeRoomFor(const FlashLoad& load, Instant now) {
  constexpr auto kStallTime = std::chrono::milliseconds(100);
  if (!in_flight_.empty() && in_flight_.size() + load.reads_.size() > IoQueue::kDepth / 2)
    return false;
  const auto fits = [&] {
    return charged_bytes_ == 0 || charged_bytes_ + load.bytes_ <= budget_bytes_;
  };
  for (size_t i = 0; i < done_.size() && !fits(); ++i) {
    const std::shared_ptr<FlashLoad> held = done_[i].lock();
    if (held && (held->has_yielded_ || now - held->done_at_ >= kStallTime)) Discharge(*held);
  }
  return fits();
}

void FlashReader::Discharge(FlashLoad& load) {
  if (std::exchange(load.is_charged_, false)) charged_bytes_ -= load.bytes_;
  load.reads_.clear();
}

void FlashReader::Finish(const std::shared_ptr<FlashLoad>& load, size_t index,
                         const IoRequest* request, Instant now) {
  FlashLoad::Read& read = load->reads_[index];
  const uint64_t address = RegionTable::AddressOf(read.id);
  const size_t region = table_.RegionOf(address);
  if (request != nullptr && flash_.disks.NoteOutcome(region, *request)) {
    ++flash_.stats.objects_read;
    flash_.stats.bytes_read += request->bytes;
    const char* const record =
        request->buffer.get() + flash_.disks.LeadingBytes(region, table_.OffsetOf(address));
    if (const auto value = OpenRecord({flash_.salt, read.id, read.key}, record, read.value_bytes)) {
      read.value = {*value, request->buffer};
    } else if (table_.IdOf(address) == read.id) {  // or else the region was reclaimed meanwhile
      flash_.disks.NoteBadChecksum(region);
    }
  }
  UpdateStub(read);
  --flash_.stats.queued_reads;
  if (--load->unfinished_ > 0) return;
  load->done_at_ = now;
  done_.push_back(load);
  load->wake_();
}

// A value is hot if it is read again within the time that it would have stayed in memory.
void FlashReader::UpdateStub(const FlashLoad::Read& read) {
  Shard& shard = store_.shards().For(read.hash);
  const ShardLock lock(shard);
  Found found = Found::kNothing;
  Item* const stub = shard.Find({read.key, read.hash}, found);
  if (stub == nullptr || !stub->is_stub() || table_.IdOf(stub->location().address) != read.id)
    return;
  if (!read.value.owner) {
    ++flash_.stats.lost_values;
    return store_.DropStub(shard, read.hash, *stub);
  }
  shard.order().partition(stub->partition()).encoded().flash_hits.Add();
  FlashLocation location = stub->location();
  if (location.reads == 0)
    flash_.budget.CountFirstRead({stub->partition(), location.was_fetched != 0});
  const Seconds idle =
      store_.clock().SecondsSince(AccessBits::Stamp(stub->usage()), store_.clock().now());
  if (location.reads > 0 && idle <= flash_.resident_seconds + 1 &&
      flash_.gate.HasSpareRoom(stub->partition(), read.value_bytes)) {
    if (const Item* const item = shard.Rewrite(read.hash, *stub, {.value = {read.value.bytes}})) {
      ++flash_.stats.promotions;
      shard.queues().Add(read.hash, *item, read.id);
    }
  } else if (location.reads < FlashLocation::kMaxReads) {
    ++location.reads;
    const BucketGuard guard(shard.items().index().Lock(read.hash));
    stub->set_location(location);
  }
}

}  // namespace sherwood::store
