#include "protocol/session.h"

#include <algorithm>

#include "protocol/binary_packet.h"

// A lookup's time goes to two cache misses: the bucket, then the item. So commands are parsed a
// batch ahead, and the misses of the whole batch overlap. They still take effect one by one.

namespace sherwood {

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
    dialect_.emplace<BinaryDialect>(conversation_);
  } else {
    dialect_.emplace<TextDialect>(conversation_);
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
  const Accessor& accessor = context_.operations_.accessor();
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
    if (!HasKey(command.verb)) continue;
    command.request.key = accessor.MakeKey(command.request.key.text);
    accessor.PrefetchBucket(command.request.key);
  }
  // A lone command has nothing to overlap with.
  if (batch.commands > 1) {
    for (const Command& command : std::span(context_.batch_).first(batch.commands)) {
      if (HasKey(command.verb)) accessor.PrefetchItem(command.request.key);
    }
  }
  if (FillListener* const listener = context_.service_.fill_listener()) {
    context_.fill_sampler_.Inspect(*listener, std::span(context_.batch_).first(batch.commands),
                                   start >= input.size() || batch.incomplete_end, sampling_);
  }
  return batch;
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
  while (conversation_.ending == Conversation::Ending::kNone) {
    if (const std::optional<Next> next = ContinueJob(output)) {
      if (watching_) position = input.size();
      return stop(*next);
    }
    if (position >= input.size()) return stop(Next::kRead);

    const Batch batch = ParseBatch(dialect, input, position);
    for (const Command& command : std::span(context_.batch_).first(batch.commands)) {
      dialect.Execute(command, output);
      position = command.end;
      if (output.full() && position < input.size()) {
        dialect.RewindTo(command);
        return stop(conversation_.ending == Conversation::Ending::kNone ? Next::kFlush
                                                                        : Next::kClose);
      }
    }
    if (const std::optional<size_t> end = batch.incomplete_end) {
      return stop(Next::kRead, *end == 0 ? 0 : *end - position);
    }
  }
  return stop(Next::kClose);
}

Session::Progress Session::Process(std::string_view input, OutputBuffer& output) {
  if (std::holds_alternative<std::monostate>(dialect_)) {
    if (input.empty()) return {};
    ChooseDialect(input.front());
  }
  context_.operations_.recorder().set_link(conversation_.link);
  if (auto* text = std::get_if<TextDialect>(&dialect_)) return Converse(*text, input, output);
  return Converse(std::get<BinaryDialect>(dialect_), input, output);
}

}  // namespace sherwood
