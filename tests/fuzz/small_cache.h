#pragma once

#include "controller/controller.h"
#include "partition/store.h"
#include "tests/fuzz/targets.h"

namespace sherwood {

// A store and its controller, small enough to make for each input. Not thread-safe.
struct SmallCache {
  explicit SmallCache(const ControllerOptions& options = {}) : controller(store, options, {}) {}

  // Whatever an input did to it, the cache must go on working.
  void RequireSound(Instant now) {
    controller.Step(now);
    Bytes targets = 0;
    for (const PartitionReport& partition : controller.Report(now).partitions) {
      Require(partition.target_bytes <= partition.spec.max_bytes, "a target obeys its maximum");
      targets += partition.target_bytes;
    }
    Require(targets <= store.limit_bytes(), "the targets fit in the cache");
    Writer writer = accessor.Write(accessor.MakeKey("a:probe"));
    if (writer.Put({.value = {"v"}}) != PutResult::kStored) return;
    Require(writer.item()->cas() != 0, "a CAS is never 0");
  }

  Store store{{.memory_bytes = 2 * kMiB, .now = 1000}};
  Controller controller;
  Accessor accessor{store};
};

}  // namespace sherwood
