#include "server/net/backlog.h"

#include <utility>

namespace sherwood::server {
namespace {

// A short remainder is cheaper to copy than to keep a whole value for.
std::optional<PinBudget::Charge> ChargePinsOf(const protocol::OutputBuffer& unsent,
                                              PinBudget& pins) {
  if (unsent.size() <= kFreeBufferBytes || unsent.pinned_bytes() == 0) return std::nullopt;
  return pins.TryCharge(unsent.PinnedValues());
}

}  // namespace

Backlog::Backlog(protocol::OutputBuffer& unsent, BufferBudget& copies, PinBudget& pins)
    : copies_(copies), pin_charge_(ChargePinsOf(unsent, pins)) {
  if (has_pins()) {
    output_ = unsent.TakeWithPins();
  } else {
    unsent.DrainInto(output_);
  }
  copy_charge_ = BufferBudget::Charge(copies_, output_.size() - output_.pinned_bytes());
}

Backlog::Backlog(std::string_view unsent, BufferBudget& copies)
    : copies_(copies), copy_charge_(copies, unsent.size()) {
  output_.Append(unsent);
}

void Backlog::Unpin() {
  protocol::OutputBuffer copy;
  output_.DrainInto(copy);
  output_ = std::move(copy);
  pin_charge_.reset();
  copy_charge_ = BufferBudget::Charge(copies_, output_.size());
}

}  // namespace sherwood::server
