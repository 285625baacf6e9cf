#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>
#include <memory>

#include "store/memory/item.h"
#include "store/memory/item_view.h"

namespace sherwood::store {

// Names one record on flash: its address, and the low bits of its region's serial number. So it
// never names what is written there later. 0 is none.
using RecordId = uint64_t;

// The regions of the flash log, and how much of each the stubs still point to. Regions are numbered
// over all disks, and an address counts units from the start of the first. Thread-safe once
// configured.
class RegionTable {
 public:
  // A record is a checksum and a value.
  static constexpr Bytes kChecksumBytes = sizeof(uint64_t);

  // Call before any traffic. `region_bytes` is a power of two.
  void Configure(Bytes region_bytes, size_t count) {
    constexpr int kMinUnitBits = 3;
    region_bytes_ = region_bytes;
    size_ = count;
    unit_bits_ = std::max<int>(kMinUnitBits,
                               std::bit_width(region_bytes * count) - FlashLocation::kAddressBits);
    regions_ = std::make_unique<Region[]>(count);
  }

  size_t size() const { return size_; }
  Bytes region_bytes() const { return region_bytes_; }
  Bytes unit_bytes() const { return Bytes{1} << unit_bits_; }
  // With its padding.
  Bytes RecordBytes(size_t value_bytes) const {
    return (kChecksumBytes + value_bytes + unit_bytes() - 1) & ~(unit_bytes() - 1);
  }

  uint64_t AddressOf(size_t region, Bytes offset) const {
    return (region * region_bytes_ + offset) >> unit_bits_;
  }
  size_t RegionOf(uint64_t address) const { return (address << unit_bits_) / region_bytes_; }
  Bytes OffsetOf(uint64_t address) const { return (address << unit_bits_) % region_bytes_; }

  // Rises each time that any region is opened for writing. It is 0 while the region is free, and
  // does not change while a stub points into the region.
  uint64_t serial(size_t region) const { return regions_[region].serial; }
  void set_serial(size_t region, uint64_t serial) { regions_[region].serial = serial; }
  RecordId IdOf(uint64_t address) const {
    return serial(RegionOf(address)) << FlashLocation::kAddressBits | address;
  }
  static uint64_t AddressOf(RecordId id) {
    return id & ((uint64_t{1} << FlashLocation::kAddressBits) - 1);
  }

  // `sign` is 1 for a new stub, and -1 for one that goes.
  void CountStub(FlashLocation location, Bytes footprint, int sign) {
    const Bytes bytes = sign * RecordBytes(location.value_bytes);
    regions_[RegionOf(location.address)].live_bytes.fetch_add(bytes, std::memory_order_relaxed);
    live_bytes_.fetch_add(bytes, std::memory_order_relaxed);
    stubs_.fetch_add(sign, std::memory_order_relaxed);
    stub_bytes_.fetch_add(sign * footprint, std::memory_order_relaxed);
  }
  Bytes live_bytes(size_t region) const { return regions_[region].live_bytes; }
  Bytes live_bytes() const { return live_bytes_; }
  uint64_t stubs() const { return stubs_; }
  // The memory that the stubs take, and the most that they may.
  Bytes stub_bytes() const { return stub_bytes_; }
  static Bytes MaxStubBytes(Bytes memory_bytes) { return memory_bytes / 3 * 2; }

 private:
  struct Region {
    std::atomic<uint64_t> serial{0};
    std::atomic<Bytes> live_bytes{0};
  };

  Bytes region_bytes_ = 0;
  size_t size_ = 0;
  int unit_bits_ = 0;
  std::unique_ptr<Region[]> regions_;
  alignas(kCacheLineBytes) std::atomic<Bytes> live_bytes_{0};
  std::atomic<uint64_t> stubs_{0};
  std::atomic<Bytes> stub_bytes_{0};
};

// The records that one thread has read from flash, and not yet used.
class LoadedValues {
 public:
  virtual ~LoadedValues() = default;

  // Null unless the record is here. The result is valid until the next call.
  virtual const DecodedValue* Take(RecordId id) = 0;
};

}  // namespace sherwood::store
