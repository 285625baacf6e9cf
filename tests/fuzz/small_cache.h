#pragma once

#include "controller/controller.h"
#include "store/store.h"
#include "tests/fuzz/targets.h"

namespace sherwood::fuzz {

// A store and its controller, small enough to make for each input. Not thread-safe.
struct SmallCache {
  explicit SmallCache(const controller::ControllerOptions& options = {})
      : controller(store, options, {}) {}

  // Whatever an input did to it, the cache must go on working.
  void RequireSound(Instant now) {
    controller.Step(now);
    Bytes targets = 0;
    for (const controller::PartitionReport& partition : controller.Report(now).partitions) {
      Require(partition.target_bytes <= partition.spec.max_bytes, "a target obeys its maximum");
      targets += partition.target_bytes;
    }
    Require(targets <= store.limit_bytes(), "the targets fit in the cache");
    store::Writer writer = accessor.Write(accessor.MakeKey("a:probe"));
    if (writer.Put({.value = {"v"}}) != store::PutResult::kStored) return;
    Require(writer.item()->cas() != 0, "a CAS is never 0");
  }

  store::Store store{{.memory_bytes = 2 * kMiB, .now = 1000}};
  controller::Controller controller;
  store::Accessor accessor{store};
};

}  // namespace sherwood::fuzz
