#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "controller/controller.h"
#include "store/store.h"
#include "tools/trace/read_tally.h"
#include "tools/trace/request_source.h"

namespace sherwood::tools {

struct CacheSetup {
  store::StoreOptions store;
  controller::ControllerOptions controller;
};

// The daemon's store and controller on a virtual clock, used as a look-aside application would use
// them. The same requests and setup give the same result. Not thread-safe.
class VirtualCache {
 public:
  // Throws UserError.
  explicit VirtualCache(const CacheSetup& setup);

  // Serves requests in order, each at its time.
  void Serve(std::span<const TraceRequest> requests);
  // Moves the clock on, and lets the controller do what falls due on the way.
  void AdvanceTo(TraceTime time);

  const ReadTally& tally() const { return tally_; }
  Instant now() const { return Instant(now_); }
  const store::Store& store() const { return store_; }
  controller::Controller& controller() { return controller_; }

 private:
  void Execute(const TraceRequest& request, const Key& key);
  void Put(store::Writer& writer, const TraceRequest& request);

  const Bytes max_item_bytes_;
  const Seconds start_;
  store::Store store_;
  store::Accessor accessor_{store_};
  controller::Controller controller_;
  std::string filler_;  // every value is a prefix of it
  TraceTime now_{0};
  TraceTime next_tick_{0};
  TraceTime next_event_{0};  // that tick, or the store's next second
  ReadTally tally_;
};

}  // namespace sherwood::tools
