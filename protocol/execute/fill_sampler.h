#pragma once

#include <cstdint>
#include <span>

#include "protocol/execute/fill_listener.h"
#include "protocol/wire/command.h"
#include "store/accessor.h"

namespace sherwood::protocol {

// Samples one worker's requests for a FillListener. A request is all the reads that a connection
// sends at once. The sampler looks up each batch's keys itself before the batch runs, so Operations
// needs no hook for it. Not thread-safe.
class FillSampler {
 public:
  // What a connection keeps from one batch of a request to the next.
  struct Progress {
    enum class State : uint8_t { kNoReadYet, kSkipped, kSampled };
    State state = State::kNoReadYet;
    FillListener::Ticket ticket = 0;
  };

  explicit FillSampler(store::Accessor& accessor) : accessor_(accessor) {}

  // `ends` is true if no complete command follows the batch, which ends the request.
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
