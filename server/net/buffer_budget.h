#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <utility>

#include "base/units.h"

namespace sherwood::server {

// A buffer up to this size is not charged to a budget, so ordinary requests never wait for one.
inline constexpr size_t kFreeBufferBytes = 16 * kKiB;
inline constexpr size_t kMediumRequestBytes = 256 * kKiB;

// Counts the bytes that all connections buffer in one direction. A budget is spent at its limit,
// and overdrawn at 1.5 times the limit. It is advisory: a charge never fails, so callers check
// first. Thread-safe.
class alignas(kCacheLineBytes) BufferBudget {
 public:
  // Bytes that count against a budget until this is destroyed.
  class Charge {
   public:
    Charge() = default;
    Charge(BufferBudget& budget, size_t buffer_bytes)
        : budget_(&budget), bytes_(buffer_bytes > kFreeBufferBytes ? buffer_bytes : 0) {
      if (bytes_ > 0) budget_->held_bytes_.fetch_add(bytes_, std::memory_order_relaxed);
    }
    Charge(Charge&& other) noexcept
        : budget_(other.budget_),
          bytes_(std::exchange(other.bytes_, 0)),
          waiting_(other.waiting_) {}
    Charge& operator=(Charge&& other) noexcept {
      std::swap(budget_, other.budget_);
      std::swap(bytes_, other.bytes_);
      std::swap(waiting_, other.waiting_);
      return *this;
    }
    ~Charge() {
      if (bytes_ == 0) return;
      if (waiting_) budget_->waiting_bytes_.fetch_sub(bytes_, std::memory_order_relaxed);
      budget_->held_bytes_.fetch_sub(bytes_, std::memory_order_relaxed);
    }

    size_t bytes() const { return bytes_; }
    // Says that these bytes stay held until the budget admits a larger buffer.
    void MarkWaiting() {
      if (bytes_ == 0 || std::exchange(waiting_, true)) return;
      budget_->waiting_bytes_.fetch_add(bytes_, std::memory_order_relaxed);
    }

   private:
    BufferBudget* budget_ = nullptr;
    size_t bytes_ = 0;
    bool waiting_ = false;
  };

  struct EndOverdraft {
    void operator()(BufferBudget* budget) const { budget->overdraft_taken_ = false; }
  };
  // The right to grow a buffer past the limit, which one holder has at a time.
  using Overdraft = std::unique_ptr<BufferBudget, EndOverdraft>;

  explicit BufferBudget(Bytes limit_bytes) : limit_bytes_(limit_bytes) {}

  Bytes held_bytes() const { return held_bytes_.load(std::memory_order_relaxed); }
  // Whether an optional buffer of this size, as for read-ahead, stays within the limit.
  bool CanSpare(Bytes bytes) const { return held_bytes() + bytes < limit_bytes_; }
  bool spent() const { return held_bytes() >= limit_bytes_; }
  bool overdrawn() const { return held_bytes() >= limit_bytes_ + limit_bytes_ / 2; }
  // Whether a request of this size may be buffered now. A medium one may exceed the limit, so that
  // a few slow uploads of large values do not hold it up.
  bool Admits(Bytes request_bytes) const {
    return request_bytes <= kMediumRequestBytes ? !overdrawn() : !spent();
  }
  // Whether nearly all that is held belongs to requests that wait for more. Then waiting frees too
  // little, and some must go on past the limit.
  bool IsGridlocked() const {
    return held_bytes() < waiting_bytes_.load(std::memory_order_relaxed) + limit_bytes_ / 4;
  }
  bool overdraft_taken() const { return overdraft_taken_; }
  // Null if it is taken.
  Overdraft TakeOverdraft() { return Overdraft(overdraft_taken_.exchange(true) ? nullptr : this); }

 private:
  const Bytes limit_bytes_;
  std::atomic<Bytes> held_bytes_{0};
  std::atomic<Bytes> waiting_bytes_{0};
  std::atomic<bool> overdraft_taken_{false};
};

}  // namespace sherwood::server
