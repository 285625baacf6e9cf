#include "protocol/execute/fill_sampler.h"

#include <algorithm>
#include <array>

namespace sherwood::protocol {
namespace {

bool ReadsValue(const Command& command) {
  return command.verb == Verb::kGet || command.verb == Verb::kMetaGet ||
         command.verb == Verb::kGetAndTouch;
}

bool StoresValue(const Command& command) {
  return command.verb == Verb::kStore || command.verb == Verb::kMetaStore;
}

}  // namespace

// Not inlined, so that the caller's hot loop stays small.
[[gnu::noinline]] void FillSampler::Inspect(FillListener& listener, std::span<const Command> batch,
                                            bool ends, Progress& request) {
  using enum Progress::State;
  if (listener.awaits_any()) {
    for (const Command& command : batch) {
      if (StoresValue(command) && listener.MayAwait(command.request.key.hash)) {
        listener.OnStore(command.request.key.hash);
      }
    }
  }
  if (request.state == kNoReadYet && std::ranges::any_of(batch, ReadsValue)) {
    request.state = ShouldSample(listener.stride()) ? kSampled : kSkipped;
  }
  if (request.state == kSampled) request.ticket = Report(listener, batch, ends, request.ticket);
  if (ends) request = {};
}

// Random, because sampling every n-th request could alias with a client's pattern.
bool FillSampler::ShouldSample(uint32_t stride) {
  return Scale(NextRandomBits(random_state_), stride) == 0;
}

FillListener::Ticket FillSampler::Report(FillListener& listener, std::span<const Command> batch,
                                         bool ends, FillListener::Ticket ticket) {
  std::array<FillListener::Miss, kBatchCommands> misses;
  size_t keys = 0;
  size_t missed = 0;
  for (const Command& command : batch) {
    if (!ReadsValue(command)) continue;
    ++keys;
    const Key& key = command.request.key;
    if (const auto partition = accessor_.WouldMiss(key)) misses[missed++] = {key.hash, *partition};
  }
  return listener.OnReads({ticket, keys, std::span(misses).first(missed), ends});
}

}  // namespace sherwood::protocol
