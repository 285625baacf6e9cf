#pragma once

#include <cstdint>
#include <span>

#include "protocol/execute/fill_listener.h"
#include "protocol/wire/command.h"
#include "store/accessor.h"

namespace sherwood::protocol {

// Chooses which of one worker's requests a FillListener hears of. A request is all the reads that a
// connection sends at once. It sees each batch before that runs and looks for the misses itself, so
// the operations know nothing of it. Not thread-safe.
class FillSampler {
 public:
  // What a connection keeps from one batch of a request to the next.
  struct Progress {
    enum class State : uint8_t { kNoReadYet, kSkipped, kSampled };
    State state = State::kNoReadYet;
    FillListener::Ticket ticket = 0;
  };

  explicit FillSampler(store::Accessor& accessor) : accessor_(accessor) {}

  // `ends` is whether no complete command follows the batch.
  void Inspect(FillListener& listener, std::span<const Command> batch, bool ends,
               Progress& request);

 private:
  bool ShouldSample(uint32_t stride);
  FillListener::Ticket Report(FillListener& listener, std::span<const Command> batch, bool ends,
                              FillListener::Ticket ticket);

  store::Accessor& accessor_;
  uint64_t random_state_ = 0;
};

}  // namespace sherwood::protocol
