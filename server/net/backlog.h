#pragma once

#include <optional>
#include <string_view>

#include "protocol/wire/output_buffer.h"
#include "server/net/buffer_budget.h"
#include "server/net/pin_budget.h"

namespace sherwood::server {

// The replies that a socket did not take at once. Large values stay in the cache, pinned, as far as
// the PinBudget allows. All else is copied, and charged to the BufferBudget. Not thread-safe.
class Backlog {
 public:
  // Takes all of `unsent`.
  Backlog(protocol::OutputBuffer& unsent, BufferBudget& copies, PinBudget& pins);
  Backlog(std::string_view unsent, BufferBudget& copies);

  // Send from this, and consume what was sent.
  protocol::OutputBuffer& output() { return output_; }

  bool has_pins() const { return pin_charge_.has_value(); }
  bool has_charged_copy() const { return copy_charge_.bytes() > 0; }
  // Replaces the pins with a copy.
  void Unpin();

 private:
  BufferBudget& copies_;
  protocol::OutputBuffer output_;
  BufferBudget::Charge copy_charge_;
  std::optional<PinBudget::Charge> pin_charge_;
};

}  // namespace sherwood::server
