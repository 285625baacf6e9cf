#include "protocol/session.h"

#include <algorithm>
#include <climits>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "protocol/binary/binary_packet.h"
#include "store/flash/flash_tier.h"

// A lookup's time goes to two CPU cache misses: the bucket, then the item. So commands are parsed
// and prefetched a batch at a time, which overlaps their misses. They still take effect one by one.

namespace sherwood::protocol {
namespace {

// `pieces` are the destinations of a request's consecutive parts. Copies the bytes already received
// into them, and returns the parts that are still to be filled.
std::vector<iovec> RemainingBuffers(std::span<const std::span<char>> pieces,
                                    std::span<const char> received) {
  std::vector<iovec> buffers;
  for (const std::span<char> piece : pieces) {
    const size_t filled = std::min(piece.size(), received.size());
    if (piece.data() != received.data()) std::copy_n(received.data(), filled, piece.data());
    received = received.subspan(filled);
    if (filled < piece.size()) buffers.push_back({piece.data() + filled, piece.size() - filled});
  }
  return buffers;
}

// Makes Process return once, in front of a value that does not fit.
class RoomShortage final : public Job {
 public:
  RoomShortage(SessionState& state, size_t value_bytes)
      : state_(state), value_bytes_(value_bytes) {}

  std::optional<NextStep> Continue(OutputBuffer& output) override {
    if (std::exchange(reported_, true)) return std::nullopt;
    return state_.AskForRoom(value_bytes_, output);
  }

 private:
  SessionState& state_;
  const size_t value_bytes_;
  bool reported_ = false;
};

}  // namespace

WorkerContext::WorkerContext(Service& service)
    : service_(service),
      operations_(service),
      router_(service.cluster_router() != nullptr
                  ? service.cluster_router()->NewHandle(operations_.accessor())
                  : nullptr),
      flash_reader_(service.flash() != nullptr ? service.flash()->NewReader() : nullptr) {}

WorkerContext::~WorkerContext() = default;

Session::Session(WorkerContext& context, ClientConnection& connection,
                 std::optional<Binding> binding)
    : context_(context),
      binding_(binding.value_or(context.service_.options().binding)),
      state_{context.service_, context.operations_, connection} {
  const ProtocolOptions& options = context.service_.options();
  state_.authenticated = options.sasl == nullptr && options.passwords == nullptr;
}

void Session::ChooseCodec(char first_byte) {
  const bool looks_binary = static_cast<uint8_t>(first_byte) == binary::kRequestMagic;
  if (binding_ == Binding::kBinary || (binding_ == Binding::kAuto && looks_binary)) {
    codec_.emplace<BinaryCodec>(state_);
  } else {
    codec_.emplace<TextCodec>(state_);
  }
}

inline std::optional<Session::Next> Session::ContinueJob(OutputBuffer& output) {
  if (!state_.job) return std::nullopt;
  const std::optional<Next> next = state_.job->Continue(output);
  if (!next) state_.job.reset();
  if (next == Next::kRead) watching_ = true;
  return next;
}

template <typename Codec>
Session::Batch Session::ParseBatch(Codec& codec, std::string_view input, size_t start) {
  const store::Accessor& accessor = context_.operations_.accessor();
  context_.key_sampler_.FollowStride();
  Batch batch;
  while (batch.commands < kBatchCommands && start < input.size()) {
    Command& command = context_.batch_[batch.commands];
    if (!codec.Parse(input, start, command)) {
      batch.incomplete_end = command.end;
      break;
    }
    ++batch.commands;
    start = command.end;
    if (EndsBatch(command.verb)) break;
    if (HasKey(command.verb)) command.request.key = accessor.MakeKey(command.request.key.text);
  }
  const std::span<const Command> commands = std::span(context_.batch_).first(batch.commands);
  // A single command has nothing to overlap with. In a large cache a prefetch also misses the TLB,
  // and TLB misses overlap only if the prefetches are issued back to back.
  if (batch.commands > 1) {
    for (const Command& command : commands) {
      if (HasKey(command.verb)) accessor.PrefetchBucket(command.request.key);
    }
    for (const Command& command : commands) {
      if (HasKey(command.verb)) accessor.PrefetchItem(command.request.key);
    }
  }
  if (FillListener* const listener = context_.service_.fill_listener()) {
    context_.fill_sampler_.Inspect(*listener, commands,
                                   start >= input.size() || batch.incomplete_end, sampling_);
  }
  return batch;
}

size_t Session::ValueBytesShownBy(const Command& command) {
  if (!ShowsValue(command)) return 0;
  const store::Hit hit =
      context_.operations_.accessor().Peek(command.request.key, store::Needs::kMetadata);
  return hit ? hit->value_bytes() : 0;
}

template <typename Codec>
[[gnu::noinline]] Session::Batch Session::ParseBatchWithinRoom(Codec& codec, std::string_view input,
                                                               size_t start,
                                                               const OutputBuffer& output) {
  const auto checkpoint = codec.Checkpoint();
  const Batch batch = ParseBatch(codec, input, start);
  size_t bytes = output.size();
  for (size_t i = 0; i < batch.commands; ++i) {
    const size_t value_bytes = ValueBytesShownBy(context_.batch_[i]);
    bytes += value_bytes;
    if (bytes <= state_.room) continue;
    if (i > 0) {
      codec.RewindTo(context_.batch_[i - 1]);
    } else {
      codec.RewindTo(checkpoint);
      state_.job = std::make_unique<RoomShortage>(state_, value_bytes);
    }
    return {.commands = i};
  }
  return batch;
}

template <bool kLimited, typename Codec>
std::optional<size_t> Session::RunStandalone(Codec& codec, std::string_view input, size_t& position,
                                             OutputBuffer& output) {
  const Batch batch = kLimited ? ParseBatchWithinRoom(codec, input, position, output)
                               : ParseBatch(codec, input, position);
  for (const Command& command : std::span(context_.batch_).first(batch.commands)) {
    context_.key_sampler_.Observe(command);
    codec.Execute(command, output);
    position = command.end;
    if (output.full() && position < input.size()) {
      codec.RewindTo(command);
      return std::nullopt;
    }
  }
  return batch.incomplete_end;
}

bool Session::NeedsFreeMemory(const Command& command) const {
  store::FlashTier* const flash = context_.service_.flash();
  if (flash == nullptr || (command.verb != Verb::kStore && command.verb != Verb::kMetaStore) ||
      context_.operations_.IsStaged(command.request)) {
    return false;
  }
  const PartitionId partition =
      flash->gate().needs_partition()
          ? context_.operations_.accessor().router().Route(command.request.key.text)
          : kDefaultPartition;
  return flash->gate().MustWait(partition, command.request.value.size());
}

void Session::OnBacklog() {
  if (loaded_) loaded_->Yield();
}

// A command that must wait is left in the input, and runs from its start when the job has ended. So
// it takes effect in one step, and in its turn.
template <typename Codec>
[[gnu::noinline]] std::optional<size_t> Session::RunWithFlash(Codec& codec, std::string_view input,
                                                              size_t& position,
                                                              OutputBuffer& output) {
  Operations& operations = context_.operations_;
  const auto checkpoint = codec.Checkpoint();
  const Batch batch = state_.room_is_limited()
                          ? ParseBatchWithinRoom(codec, input, position, output)
                          : ParseBatch(codec, input, position);
  const std::span<const Command> commands = std::span(context_.batch_).first(batch.commands);
  operations.accessor().set_loaded_values(loaded_.get());
  size_t done = 0;
  for (; done < commands.size() && (done == 0 || !output.full()); ++done) {
    const Command& command = commands[done];
    if (NeedsFreeMemory(command)) {
      state_.job = AwaitRoom(context_.service_.flash()->gate(), state_.connection);
      break;
    }
    const size_t replied_bytes = output.size();
    codec.Execute(command, output);
    if (operations.TakeDeferral()) {
      output.TruncateTo(replied_bytes);
      state_.job = LoadFromFlash(commands.subspan(done), operations.accessor(),
                                 *context_.flash_reader_, state_.connection, loaded_);
      break;
    }
    context_.key_sampler_.Observe(command);
    position = command.end;
  }
  operations.accessor().set_loaded_values(nullptr);
  if (done < commands.size()) {
    done > 0 ? codec.RewindTo(commands[done - 1]) : codec.RewindTo(checkpoint);
    return std::nullopt;
  }
  if (position >= input.size() || batch.incomplete_end) loaded_.reset();
  return batch.incomplete_end;
}

template <typename Codec>
bool Session::RunOrForward(Codec& codec, const Command& command, std::string_view sent,
                           std::unique_ptr<ForwardBatch>& forwards, OutputBuffer& output) {
  using Path = RouterHandle::Path;
  constexpr bool kBinary = std::is_same_v<Codec, BinaryCodec>;
  Path path = Path::kLocal;
  if (HasKey(command.verb)) {
    const auto constraint =
        forwards ? forwards->ConstraintFor(command) : ForwardBatch::OrderingConstraint();
    if (constraint.must_wait) return false;
    path = constraint.path ? *constraint.path
                           : context_.router_->Route(command.request.key, AccessTypeOf(command));
  }
  context_.key_sampler_.Observe(command);
  if (path == Path::kLocal) {
    codec.Execute(command, forwards ? context_.held_replies_ : output);
    if (forwards) forwards->AddReplies(context_.held_replies_);
    return true;
  }
  if (!forwards) forwards = std::make_unique<ForwardBatch>(state_);
  forwards->Add(command, sent, kBinary, path);
  return true;
}

// Once a command is forwarded, this keeps parsing batches into the same ForwardBatch, so that a
// long multiget waits for the network once. Not inlined, to keep a standalone server's loop small.
template <typename Codec>
[[gnu::noinline]] std::optional<size_t> Session::RunInGroup(Codec& codec, std::string_view input,
                                                            size_t& position,
                                                            OutputBuffer& output) {
  std::unique_ptr<ForwardBatch> forwards;
  Command last_of_batch;
  for (;;) {
    const Batch batch = state_.room_is_limited()
                            ? ParseBatchWithinRoom(codec, input, position, output)
                            : ParseBatch(codec, input, position);
    const Command* last = &last_of_batch;
    size_t done = 0;
    context_.router_->ReadLock();
    for (const Command& command : std::span(context_.batch_).first(batch.commands)) {
      const bool full = forwards ? forwards->full() : done > 0 && output.full();
      const std::string_view sent = input.substr(position, command.end - position);
      if (full || EndsBatch(command.verb) ||
          !RunOrForward(codec, command, sent, forwards, output)) {
        break;
      }
      position = command.end;
      last = &command;
      ++done;
    }
    context_.router_->ReadUnlock();

    if (done < batch.commands && done == 0 && !forwards) {
      codec.Execute(context_.batch_.front(), output);
      position = context_.batch_.front().end;
      return std::nullopt;
    }
    if (done < batch.commands) codec.RewindTo(*last);
    if (!forwards) return done < batch.commands ? std::nullopt : batch.incomplete_end;
    if (done < batch.commands || batch.incomplete_end || position >= input.size() ||
        state_.room_is_limited()) {
      state_.job = std::move(forwards);
      return std::nullopt;
    }
    last_of_batch = *last;
  }
}

template <bool kLimited, typename Codec>
Session::Progress Session::RunCommands(Codec& codec, std::string_view input, OutputBuffer& output) {
  // This runs past the end of the input while a value is being thrown away.
  size_t position = skip_bytes_;
  const auto stop = [&](Next next, size_t wanted = 0) {
    const size_t consumed = std::min(position, input.size());
    skip_bytes_ = position - consumed;
    return Progress{next, consumed, wanted};
  };
  while (state_.ending == SessionState::Ending::kNone) {
    if (const std::optional<Next> next = ContinueJob(output)) {
      if (watching_) position = input.size();
      return stop(*next);
    }
    if (position >= input.size()) return stop(Next::kRead);
    if (output.full()) return stop(Next::kFlush);

    std::optional<size_t> end;
    if (context_.router_) {
      end = RunInGroup(codec, input, position, output);
    } else if (context_.flash_reader_) {
      end = RunWithFlash(codec, input, position, output);
    } else {
      end = RunStandalone<kLimited>(codec, input, position, output);
    }
    if (end) return stop(Next::kRead, *end == 0 ? 0 : *end - position);
  }
  return stop(Next::kClose);
}

template <bool kLimited>
inline Session::Progress Session::Run(std::string_view input, OutputBuffer& output) {
  if (std::holds_alternative<std::monostate>(codec_)) {
    if (input.empty()) return {};
    ChooseCodec(input.front());
  }
  context_.operations_.recorder().set_connection(state_.connection);
  auto* const text = std::get_if<TextCodec>(&codec_);
  const Progress progress =
      text != nullptr ? RunCommands<kLimited>(*text, input, output)
                      : RunCommands<kLimited>(std::get<BinaryCodec>(codec_), input, output);
  context_.operations_.Unstage();
  return progress;
}

Session::Progress Session::Process(std::string_view input, OutputBuffer& output) {
  return Run</*kLimited=*/false>(input, output);
}

Session::Progress Session::ProcessWithin(size_t room, std::string_view input,
                                         OutputBuffer& output) {
  state_.room = room;
  const Progress progress = Run</*kLimited=*/true>(input, output);
  state_.room = SessionState::kAnyRoom;
  return progress;
}

Command* Session::ParseAwaitedStore(std::string_view input) {
  Command& command = context_.batch_.front();
  command.value_bytes = 0;
  if (auto* const text = std::get_if<TextCodec>(&codec_)) {
    text->Parse(input, 0, command);
  } else {
    std::get<BinaryCodec>(codec_).Parse(input, 0, command);
  }
  return command.value_bytes > 0 && HasKey(command.verb) ? &command : nullptr;
}

bool Session::ReceiveIntoStore(std::span<char> request, size_t received, const Receive& receive) {
  // One readv must be able to fill every page, plus the request's head and tail.
  constexpr size_t kMaxValueBytes = (IOV_MAX - 2) * kPageBytes;
  // In a group the command may have to be forwarded, which needs all its bytes in the input.
  Command* const command =
      context_.router_ ? nullptr : ParseAwaitedStore({request.data(), received});
  if (command == nullptr || command->value_bytes > kMaxValueBytes) return false;
  Operations& operations = context_.operations_;
  command->request.key = operations.accessor().MakeKey(command->request.key.text);
  command->request.value = {request.data() + command->value_start, command->value_bytes};
  if (NeedsFreeMemory(*command)) return false;
  const store::StagedValue& staged = operations.Stage(command->request);
  if (!staged) return false;

  const size_t value_end = command->value_start + command->value_bytes;
  std::vector<std::span<char>> pieces = staged.Places();
  pieces.insert(pieces.begin(), request.first(value_end - staged.bytes()));
  pieces.push_back(request.subspan(value_end));
  if (!receive(RemainingBuffers(pieces, request.first(received)))) operations.Unstage();
  return true;
}

}  // namespace sherwood::protocol
