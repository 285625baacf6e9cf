#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "base/units.h"
#include "protocol/wire/output_buffer.h"
#include "store/store.h"

namespace sherwood::server {

// Limits the cache memory that unsent replies pin, since eviction cannot free it. A value counts
// once, however many connections pin it. Thread-safe.
class PinBudget {
 public:
  using Values = std::vector<protocol::OutputBuffer::PinnedValue>;

  // Values that count against a budget until this is destroyed.
  class Charge {
   public:
    Charge(PinBudget& budget, Values values) : budget_(budget), values_(std::move(values)) {}
    Charge(Charge&& other) noexcept
        : budget_(other.budget_), values_(std::exchange(other.values_, {})) {}
    ~Charge() {
      if (!values_.empty()) budget_.Release(values_);
    }

   private:
    PinBudget& budget_;
    Values values_;
  };

  explicit PinBudget(const store::Store& store) : store_(store) {}

  // Charges all the values, or none if those not yet charged would exceed the limit.
  std::optional<Charge> TryCharge(Values values);

  Bytes held_bytes() const { return held_bytes_.load(std::memory_order_relaxed); }
  // This happens only when the cache's limit is lowered.
  bool exceeded() const { return held_bytes() > limit_bytes(); }

 private:
  Bytes limit_bytes() const { return store_.limit_bytes() / 16; }
  void Release(const Values& values);

  const store::Store& store_;
  // These two change only under the mutex.
  std::mutex mutex_;
  std::map<protocol::OutputBuffer::PinnedValue, size_t> holders_;
  std::atomic<Bytes> held_bytes_{0};
};

}  // namespace sherwood::server
