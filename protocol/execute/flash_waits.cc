#include "protocol/execute/flash_waits.h"

#include <utility>

#include "protocol/wire/deferred_reply.h"
#include "store/flash/flash_reader.h"

namespace sherwood::protocol {
namespace {

class LoadWait final : public Job {
 public:
  explicit LoadWait(std::shared_ptr<const store::FlashLoad> load) : load_(std::move(load)) {}

  std::optional<NextStep> Continue(OutputBuffer& /*output*/) override {
    return load_->is_done() ? std::nullopt : std::optional(NextStep::kWait);
  }

 private:
  const std::shared_ptr<const store::FlashLoad> load_;
};

}  // namespace

std::unique_ptr<Job> LoadFromFlash(std::span<const Command> commands, store::Accessor& accessor,
                                   store::FlashReader& reader, ClientConnection& connection,
                                   std::shared_ptr<store::FlashLoad>& load) {
  const auto started = std::make_shared<store::FlashLoad>(reader, connection.Waker(), load.get());
  for (const Command& command : commands) {
    if (!NeedsValue(command)) continue;
    const store::Hit hit = accessor.Peek(command.request.key, store::Needs::kMetadata);
    if (hit && hit->item().is_stub() && !started->Add(command.request.key, hit->item())) break;
  }
  load = started;
  reader.Start(started);
  return std::make_unique<LoadWait>(started);
}

std::unique_ptr<Job> AwaitRoom(store::RoomGate& gate, ClientConnection& connection) {
  auto wait = std::make_unique<DeferredReply>([](std::string_view, OutputBuffer&) {});
  gate.Await([done = wait->Completion(connection)] { done({}); });
  return wait;
}

}  // namespace sherwood::protocol
