#pragma once

#include "store/memory/item.h"

namespace sherwood::store {

// The item that an eviction order would give up next.
struct Victim {
  Item* item = nullptr;  // null if the order has none
  // The order ran out of steps while it skipped items that were used, so this one was used too.
  bool is_guess = false;
};

}  // namespace sherwood::store
