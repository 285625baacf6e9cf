#pragma once

#include <cmath>
#include <random>

#include "controller/controller.h"
#include "tests/store/test_store.h"

namespace sherwood::controller {

// A store with its controller, on a virtual clock on which a request takes five microseconds.
class Rig : public store::TestStore {
 public:
  Rig(Bytes memory_bytes, const ControllerOptions& options, int shards = 1)
      : store::TestStore(memory_bytes, shards), controller(store, options, now) {}

  // Lets the time of one request pass.
  void Pass() {
    now += std::chrono::microseconds(5);
    if (now >= next_tick_) next_tick_ = After(now, controller.Tick(now));
  }
  bool Request(const std::string& key, size_t value_bytes) {
    Pass();
    return Use(key, value_bytes);
  }
  void Wait(Duration time) {
    for (const Instant end = After(now, time); now < end;) now = After(now, controller.Tick(now));
  }

  PartitionReport Report(std::string_view name) const {
    for (const PartitionReport& each : controller.Report(now).partitions) {
      if (each.spec.name == name) return each;
    }
    throw UserError("no such partition");
  }

  double TargetMiB(std::string_view name) const {
    return static_cast<double>(Report(name).target_bytes) / kMiB;
  }

  std::vector<std::string> Names() const {
    std::vector<std::string> names;
    for (const auto& each : controller.Report(now).partitions) names.push_back(each.spec.name);
    return names;
  }

  // From 0 to keys - 1, with about Zipf's law for exponent 0.8.
  int Popular(int keys) {
    return static_cast<int>(keys * std::pow(std::uniform_real_distribution()(random), 5));
  }

  Instant now;
  Controller controller;
  std::mt19937 random{11};

 private:
  Instant next_tick_;
};

}  // namespace sherwood::controller
