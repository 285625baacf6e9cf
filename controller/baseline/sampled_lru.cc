#include "controller/baseline/sampled_lru.h"

#include <algorithm>
#include <cmath>

namespace sherwood::controller {

static_assert(sizeof(SampledLru::Entry) == 32);

Bytes SampledLru::MemoryBytes() const {
  return entries_.size() * sizeof(Entry) + index_.bucket_count() * (sizeof(uint32_t) + 1);
}

void SampledLru::Reserve(size_t entries) { entries_.reserve(entries + 2); }

SampledLru::Entry* SampledLru::Find(uint64_t hash) {
  const auto found = index_.find(hash);
  return found == index_.end() ? nullptr : &entries_[*found];
}

void SampledLru::Push(const Entry& entry) {
  uint32_t position = free_;
  if (position != 0) {
    free_ = entries_[position].older;
    entries_[position] = entry;
  } else {
    position = static_cast<uint32_t>(entries_.size());
    entries_.push_back(entry);
  }
  index_.insert(position);
  Link(position, kInside);
}

void SampledLru::Erase(const Entry& entry) {
  const auto position = static_cast<uint32_t>(&entry - entries_.data());
  Unlink(entry);
  index_.erase(position);
  entries_[position].older = std::exchange(free_, position);
}

void SampledLru::SetLevel(Entry& entry, uint8_t level) {
  Count(entry, -1);
  entry.level = level;
  Count(entry, 1);
}

void SampledLru::Fit(double capacity_bytes) {
  const auto demote = [this](Zone from, Zone to) {
    const uint32_t position = zones_[from].oldest;
    Unlink(entries_[position]);
    Link(position, to);
  };
  while (zones_[kInside].bytes > capacity_bytes && count(kInside) > 0) demote(kInside, kMargin);
  const double margin =
      std::min(2 * std::sqrt(std::max(zones_[kInside].variance, 0.0)), capacity_bytes / 4);
  while (zones_[kInside].bytes + zones_[kMargin].bytes > capacity_bytes + margin &&
         count(kMargin) > 0)
    demote(kMargin, kBeyond);
}

void SampledLru::Link(uint32_t position, Zone zone) {
  Entry& entry = entries_[position];
  ZoneList& list = zones_[zone];
  entry.zone = zone;
  entry.newer = 0;
  entry.older = std::exchange(list.newest, position);
  (entry.older == 0 ? list.oldest : entries_[entry.older].newer) = position;
  Count(entry, 1);
}

void SampledLru::Unlink(const Entry& entry) {
  ZoneList& list = zones_[entry.zone];
  (entry.newer == 0 ? list.newest : entries_[entry.newer].older) = entry.older;
  (entry.older == 0 ? list.oldest : entries_[entry.older].newer) = entry.newer;
  Count(entry, -1);
}

void SampledLru::Count(const Entry& entry, int sign) {
  ZoneList& list = zones_[entry.zone];
  list.count += sign;
  list.bytes += sign * entry.bytes();
  list.variance += sign * entry.bytes() * (entry.bytes() - entry.footprint);
}

}  // namespace sherwood::controller
