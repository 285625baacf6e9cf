#include "protocol/session.h"

#include <algorithm>
#include <climits>
#include <type_traits>
#include <vector>

#include "protocol/binary/binary_packet.h"

// A lookup's time goes to two cache misses: the bucket, then the item. So commands are parsed a
// batch ahead, and the misses of the whole batch overlap. They still take effect one by one.

namespace sherwood::protocol {
namespace {

// The pieces hold a request between them. Moves into them what has come of it already.
std::vector<iovec> PlacesOfTheRest(std::span<const std::span<char>> pieces,
                                   std::span<const char> received) {
  std::vector<iovec> places;
  for (const std::span<char> piece : pieces) {
    const size_t filled = std::min(piece.size(), received.size());
    if (piece.data() != received.data()) std::copy_n(received.data(), filled, piece.data());
    received = received.subspan(filled);
    if (filled < piece.size()) places.push_back({piece.data() + filled, piece.size() - filled});
  }
  return places;
}

}  // namespace

Session::Session(WorkerContext& context, Link& link, std::optional<Binding> binding)
    : context_(context),
      binding_(binding.value_or(context.service_.options().binding)),
      conversation_{context.service_, context.operations_, link} {
  const ProtocolOptions& options = context.service_.options();
  conversation_.authenticated = options.sasl == nullptr && options.passwords == nullptr;
}

void Session::ChooseDialect(char first_byte) {
  const bool looks_binary = static_cast<uint8_t>(first_byte) == binary::kRequestMagic;
  if (binding_ == Binding::kBinary || (binding_ == Binding::kAuto && looks_binary)) {
    dialect_.emplace<BinaryCodec>(conversation_);
  } else {
    dialect_.emplace<TextCodec>(conversation_);
  }
}

inline std::optional<Session::Next> Session::ContinueJob(OutputBuffer& output) {
  if (!conversation_.job) return std::nullopt;
  const std::optional<Next> next = conversation_.job->Continue(output);
  if (!next) conversation_.job.reset();
  if (next == Next::kRead) watching_ = true;
  return next;
}

template <typename Dialect>
Session::Batch Session::ParseBatch(Dialect& dialect, std::string_view input, size_t start) {
  const store::Accessor& accessor = context_.operations_.accessor();
  context_.key_sampler_.FollowStride();
  Batch batch;
  while (batch.commands < kBatchCommands && start < input.size()) {
    Command& command = context_.batch_[batch.commands];
    if (!dialect.Parse(input, start, command)) {
      batch.incomplete_end = command.end;
      break;
    }
    ++batch.commands;
    start = command.end;
    if (EndsBatch(command.verb)) break;
    if (HasKey(command.verb)) command.request.key = accessor.MakeKey(command.request.key.text);
  }
  const std::span<const Command> commands = std::span(context_.batch_).first(batch.commands);
  // A lone command has nothing to overlap with. In a large cache a prefetch also misses the TLB,
  // and those misses overlap only if nothing stands between them.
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

template <typename Dialect>
std::optional<size_t> Session::RunAlone(Dialect& dialect, std::string_view input, size_t& position,
                                        OutputBuffer& output) {
  const Batch batch = ParseBatch(dialect, input, position);
  for (const Command& command : std::span(context_.batch_).first(batch.commands)) {
    context_.key_sampler_.See(command);
    dialect.Execute(command, output);
    position = command.end;
    if (output.full() && position < input.size()) {
      dialect.RewindTo(command);
      return std::nullopt;
    }
  }
  return batch.incomplete_end;
}

template <typename Dialect>
bool Session::RunOrSend(Dialect& dialect, const Command& command, std::string_view sent,
                        std::unique_ptr<ForwardBatch>& errands, OutputBuffer& output) {
  using Path = RouterHandle::Path;
  constexpr bool kBinary = std::is_same_v<Dialect, BinaryCodec>;
  Path path = Path::kHere;
  if (HasKey(command.verb)) {
    const auto precedent =
        errands ? errands->PrecedentFor(command) : ForwardBatch::OrderingConstraint();
    if (precedent.must_wait) return false;
    path = precedent.path ? *precedent.path
                          : context_.desk_->Route(command.request.key, IntentOf(command));
  }
  context_.key_sampler_.See(command);
  if (path == Path::kHere) {
    dialect.Execute(command, errands ? context_.held_replies_ : output);
    if (errands) errands->AddReplies(context_.held_replies_);
    return true;
  }
  if (!errands) errands = std::make_unique<ForwardBatch>(conversation_);
  errands->Add(command, sent, kBinary, path);
  return true;
}

// Once a command has to go elsewhere, this goes on through later batches, so that a long multiget
// waits for the network once. It is out of line to keep a lone server's loop small.
template <typename Dialect>
[[gnu::noinline]] std::optional<size_t> Session::RunInGroup(Dialect& dialect,
                                                            std::string_view input,
                                                            size_t& position,
                                                            OutputBuffer& output) {
  std::unique_ptr<ForwardBatch> errands;
  Command last_of_batch;
  for (;;) {
    const Batch batch = ParseBatch(dialect, input, position);
    const Command* last = &last_of_batch;
    size_t done = 0;
    context_.desk_->Enter();
    for (const Command& command : std::span(context_.batch_).first(batch.commands)) {
      const bool full = errands ? errands->full() : done > 0 && output.full();
      const std::string_view sent = input.substr(position, command.end - position);
      if (full || EndsBatch(command.verb) || !RunOrSend(dialect, command, sent, errands, output)) {
        break;
      }
      position = command.end;
      last = &command;
      ++done;
    }
    context_.desk_->Leave();

    if (done < batch.commands && done == 0 && !errands) {
      dialect.Execute(context_.batch_.front(), output);
      position = context_.batch_.front().end;
      return std::nullopt;
    }
    if (done < batch.commands) dialect.RewindTo(*last);
    if (!errands) return done < batch.commands ? std::nullopt : batch.incomplete_end;
    if (done < batch.commands || batch.incomplete_end || position >= input.size()) {
      conversation_.job = std::move(errands);
      return std::nullopt;
    }
    last_of_batch = *last;
  }
}

template <typename Dialect>
Session::Progress Session::Converse(Dialect& dialect, std::string_view input,
                                    OutputBuffer& output) {
  // This runs past the end of the input while a value is being thrown away.
  size_t position = skip_bytes_;
  const auto stop = [&](Next next, size_t wanted = 0) {
    const size_t consumed = std::min(position, input.size());
    skip_bytes_ = position - consumed;
    return Progress{next, consumed, wanted};
  };
  while (conversation_.ending == SessionState::Ending::kNone) {
    if (const std::optional<Next> next = ContinueJob(output)) {
      if (watching_) position = input.size();
      return stop(*next);
    }
    if (position >= input.size()) return stop(Next::kRead);
    if (output.full()) return stop(Next::kFlush);

    const std::optional<size_t> end = context_.desk_ ? RunInGroup(dialect, input, position, output)
                                                     : RunAlone(dialect, input, position, output);
    if (end) return stop(Next::kRead, *end == 0 ? 0 : *end - position);
  }
  return stop(Next::kClose);
}

Session::Progress Session::Process(std::string_view input, OutputBuffer& output) {
  if (std::holds_alternative<std::monostate>(dialect_)) {
    if (input.empty()) return {};
    ChooseDialect(input.front());
  }
  context_.operations_.recorder().set_link(conversation_.link);
  auto* const text = std::get_if<TextCodec>(&dialect_);
  const Progress progress = text != nullptr
                                ? Converse(*text, input, output)
                                : Converse(std::get<BinaryCodec>(dialect_), input, output);
  context_.operations_.Unstage();
  return progress;
}

Command* Session::ParseAwaitedStore(std::string_view input) {
  Command& command = context_.batch_.front();
  command.value_bytes = 0;
  if (auto* const text = std::get_if<TextCodec>(&dialect_)) {
    text->Parse(input, 0, command);
  } else {
    std::get<BinaryCodec>(dialect_).Parse(input, 0, command);
  }
  return command.value_bytes > 0 && HasKey(command.verb) ? &command : nullptr;
}

bool Session::ReceiveIntoStore(std::span<char> request, size_t received, const Receive& receive) {
  // One call must be able to fill every page.
  constexpr size_t kMaxValueBytes = (IOV_MAX - 2) * kPageBytes;
  // A group may have to send the command on, as it came.
  Command* const command = context_.desk_ ? nullptr : ParseAwaitedStore({request.data(), received});
  if (command == nullptr || command->value_bytes > kMaxValueBytes) return false;
  Operations& operations = context_.operations_;
  command->request.key = operations.accessor().MakeKey(command->request.key.text);
  command->request.value = {request.data() + command->value_start, command->value_bytes};
  const store::StagedValue& staged = operations.Stage(command->request);
  if (!staged) return false;

  const size_t value_end = command->value_start + command->value_bytes;
  std::vector<std::span<char>> pieces = staged.Places();
  pieces.insert(pieces.begin(), request.first(value_end - staged.bytes()));
  pieces.push_back(request.subspan(value_end));
  if (!receive(PlacesOfTheRest(pieces, request.first(received)))) operations.Unstage();
  return true;
}

}  // namespace sherwood::protocol
