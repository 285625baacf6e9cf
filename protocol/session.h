#pragma once

#include <sys/uio.h>

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <string_view>
#include <variant>

#include "protocol/binary/binary_codec.h"
#include "protocol/execute/fill_sampler.h"
#include "protocol/execute/flash_waits.h"
#include "protocol/execute/key_sampler.h"
#include "protocol/execute/operations.h"
#include "protocol/execute/service.h"
#include "protocol/execute/session_state.h"
#include "protocol/forwarding/forward_batch.h"
#include "protocol/text/text_codec.h"
#include "protocol/wire/command.h"
#include "protocol/wire/host.h"
#include "protocol/wire/output_buffer.h"

namespace sherwood::protocol {

// What the connections of one worker thread share: its Accessor, counters and scratch space.
// Not thread-safe.
class WorkerContext {
 public:
  explicit WorkerContext(Service& service);
  ~WorkerContext();

  // Null without a flash tier. The worker must poll it.
  store::FlashReader* flash_reader() const { return flash_reader_.get(); }

 private:
  friend class Session;

  Service& service_;
  Operations operations_;
  FillSampler fill_sampler_{operations_.accessor()};
  KeySampler key_sampler_{service_.hot_keys(), service_.store()};
  std::array<Command, kBatchCommands> batch_;
  // These two are used only in a group.
  const std::unique_ptr<RouterHandle> router_;
  OutputBuffer held_replies_;
  const std::unique_ptr<store::FlashReader> flash_reader_;
};

// One connection's protocol state. The first byte selects text or binary. Used by one thread.
class Session {
 public:
  using Next = NextStep;
  struct Progress {
    Next next = Next::kRead;
    // The caller drops these bytes, and passes the rest again at the front of the next input.
    size_t consumed = 0;
    // With kRead: the size that the remaining input must reach to be of use, or 0 if unknown.
    size_t wanted = 0;
  };

  // `binding` overrides the service's, for a listener that serves one protocol.
  Session(WorkerContext& context, ClientConnection& connection,
          std::optional<Binding> binding = std::nullopt);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  // Runs the complete commands in `input`, in order, and appends their replies. `input` may be
  // empty. The session keeps no pointer to either, and bounds what it leaves unconsumed.
  Progress Process(std::string_view input, OutputBuffer& output);

  // The same for a caller that is short of memory. It stops before a command whose value would take
  // `output` past `room` bytes, and leaves that command for a later call. Other replies are not
  // known in advance, so `room` may still be exceeded.
  Progress ProcessWithin(size_t room, std::string_view input, OutputBuffer& output);
  // After kNeedsRoom: the size of the value.
  size_t needed_room() const { return state_.needed_room; }
  // Call when the socket has not taken all replies.
  void OnBacklog();

  // Receives the rest of a large value straight into the store's pages, which saves a copy.
  // `request` has the size that Process wanted, and starts with the `received` bytes that Process
  // left unconsumed. A result of true means that `receive` was called to fill `buffers` with the
  // remaining bytes. If `receive` succeeded, the next call on this thread must be Process with
  // `request`. The bytes that went to the store stay unwritten in `request`, and are not read.
  using Receive = std::function<bool(std::span<const iovec> buffers)>;
  bool ReceiveIntoStore(std::span<char> request, size_t received, const Receive& receive);

  // True for a watcher. It stays at kRead, its waker fires when there are lines to send, and it
  // is never idle.
  bool watching() const { return watching_; }
  // After kClose: true if the client broke the protocol, false if it sent `quit`.
  bool failed() const { return state_.ending == SessionState::Ending::kError; }

 private:
  struct Batch {
    size_t commands = 0;
    // Set if an incomplete command follows: where it will end, or 0 if that is not known.
    std::optional<size_t> incomplete_end;
  };

  void ChooseCodec(char first_byte);
  // The storage command that `input` starts with, if only the rest of its value is missing.
  Command* ParseAwaitedStore(std::string_view input);
  // Returns nullopt once no job is left.
  std::optional<Next> ContinueJob(OutputBuffer& output);
  // kLimited is for ProcessWithin. As a template argument, it costs Process nothing.
  template <bool kLimited>
  Progress Run(std::string_view input, OutputBuffer& output);
  template <bool kLimited, typename Codec>
  Progress RunCommands(Codec& codec, std::string_view input, OutputBuffer& output);
  // These three run or forward the commands from `position` on, and advance `position`. If they
  // stop at an incomplete command, they return its Batch::incomplete_end.
  template <bool kLimited, typename Codec>
  std::optional<size_t> RunStandalone(Codec& codec, std::string_view input, size_t& position,
                                      OutputBuffer& output);
  template <typename Codec>
  std::optional<size_t> RunInGroup(Codec& codec, std::string_view input, size_t& position,
                                   OutputBuffer& output);
  template <typename Codec>
  std::optional<size_t> RunWithFlash(Codec& codec, std::string_view input, size_t& position,
                                     OutputBuffer& output);
  // Whether the command is a store that should wait for the flash writer to free memory.
  bool NeedsFreeMemory(const Command& command) const;
  // Runs the command locally or adds it to `forwards`, which is created if null. False if the
  // command must first wait for `forwards` to finish.
  template <typename Codec>
  bool RunOrForward(Codec& codec, const Command& command, std::string_view sent,
                    std::unique_ptr<ForwardBatch>& forwards, OutputBuffer& output);
  template <typename Codec>
  Batch ParseBatch(Codec& codec, std::string_view input, size_t start);
  // Parses a batch, and keeps the commands whose values fit the room beside `output`. If none fits,
  // it starts a job that ends this call of Process.
  template <typename Codec>
  Batch ParseBatchWithinRoom(Codec& codec, std::string_view input, size_t start,
                             const OutputBuffer& output);
  size_t ValueBytesShownBy(const Command& command);

  WorkerContext& context_;
  const Binding binding_;
  SessionState state_;
  std::variant<std::monostate, TextCodec, BinaryCodec> codec_;
  // Input still to be thrown away: the rest of a value that was refused.
  size_t skip_bytes_ = 0;
  FillSampler::Progress sampling_;
  bool watching_ = false;
  std::shared_ptr<store::FlashLoad> loaded_;  // from flash, for the commands that come next
};

}  // namespace sherwood::protocol
