#pragma once

#include <optional>

#include "base/instant.h"
#include "store/store_control.h"

namespace sherwood::controller {

// Paces the store's background work. Not thread-safe.
class Maintenance {
 public:
  Maintenance(store::StoreControl& control, Instant now) : control_(control), last_(now) {}

  // Works for well under a millisecond. True if there is more that should not wait.
  bool Work(Instant now);
  // Works until every item is in its partition, nothing flushed is left, and the limit holds. After
  // about a million items or 256 MiB it returns false, and leaves the rest to Work.
  bool CatchUp();

 private:
  store::StoreControl& control_;
  Instant last_;
  double allowance_items_ = 0;
  // What the last call looked at by routine, if it asked to be called again.
  std::optional<double> items_of_busy_call_;
};

}  // namespace sherwood::controller
