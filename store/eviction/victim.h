#pragma once

#include "store/memory/item.h"

namespace sherwood::store {

// The item that an eviction order would give up next.
struct Victim {
  Item* item = nullptr;  // null if the order has none
  // The order could not find a cold item in the steps that it had, so this one may be in use.
  bool is_guess = false;
  // A colder item may stand in for a guess even if it is of another partition.
  bool is_of_any_partition = false;
};

}  // namespace sherwood::store
