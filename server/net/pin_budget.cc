#include "server/net/pin_budget.h"

#include <algorithm>

namespace sherwood::server {

std::optional<PinBudget::Charge> PinBudget::TryCharge(Values values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());

  const std::scoped_lock lock(mutex_);
  Bytes held = held_bytes();
  for (const auto& value : values) held += holders_.contains(value) ? 0 : value.bytes;
  if (held > limit_bytes()) return std::nullopt;
  for (const auto& value : values) ++holders_[value];
  held_bytes_.store(held, std::memory_order_relaxed);
  return std::make_optional<Charge>(*this, std::move(values));
}

void PinBudget::Release(const Values& values) {
  const std::scoped_lock lock(mutex_);
  for (const auto& value : values) {
    const auto found = holders_.find(value);
    if (--found->second > 0) continue;
    holders_.erase(found);
    held_bytes_.fetch_sub(value.bytes, std::memory_order_relaxed);
  }
}

}  // namespace sherwood::server
