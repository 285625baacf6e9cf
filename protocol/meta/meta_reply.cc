#include "protocol/meta/meta_reply.h"

#include <fmt/format.h>

#include <utility>

#include "protocol/meta/meta_parser.h"
#include "protocol/wire/expiry.h"
#include "protocol/wire/words.h"

namespace sherwood::protocol {
namespace {

// No flag comes twice, and only the key and the opaque are longer than a number.
constexpr size_t kMaxReplyLineBytes =
    kMaxKeyBytes + kMaxOpaqueBytes + kMaxMetaWords * (kMaxDigits + 2);

// Which of the flags that return item metadata a command answers.
struct ReplyFields {
  bool cas = false;
  bool size = false;
  bool expiry = false;
  const store::ItemView* item = nullptr;
};

char* PutFlag(char* to, char flag, uint64_t number) {
  to[0] = ' ';
  to[1] = flag;
  return PutNumber(to + 2, number);
}

char* PutItemFlag(char* to, char flag, const store::ItemView& item, const Result& result) {
  if (flag == 'f') return PutFlag(to, flag, item.flags());
  if (flag == 'h') return PutFlag(to, flag, result.was_fetched ? 1 : 0);
  return flag == 'l' ? PutFlag(to, flag, result.idle) : to;
}

char* PutExpiry(char* to, Seconds expiry, Seconds now) {
  if (expiry == kNeverExpires) return Put(to, " t-1");
  return PutFlag(to, 't', static_cast<uint64_t>(SecondsLeft(expiry, now)));
}

char* PutFlags(char* to, const Command& command, const ReplyFields& fields, const Result& result,
               Seconds now) {
  // A `t` sees a new expiry only if it comes after the flag that sets it.
  Seconds expiry = result.old_expiry;
  std::optional<Seconds> interim_expiry = result.interim_expiry;
  Words words(command.text);
  for (std::string_view word = words.Next(); !word.empty(); word = words.Next()) {
    switch (word.front()) {
      case 'O':
        to = Put(Put(to, " "), word);
        break;
      case 'k':
        to = Put(Put(to, " k"), command.sent_key);
        if (command.base64) to = Put(to, " b");
        break;
      case 'c':
        if (fields.cas) to = PutFlag(to, 'c', result.cas);
        break;
      case 's':
        if (fields.size) to = PutFlag(to, 's', result.value_bytes);
        break;
      case 't':
        if (fields.expiry) to = PutExpiry(to, expiry, now);
        break;
      case 'T':
      case 'N':
        if (word.front() == 'T' || result.created) {
          expiry = std::exchange(interim_expiry, std::nullopt).value_or(result.expiry);
        }
        break;
      default:
        if (fields.item != nullptr) to = PutItemFlag(to, word.front(), *fields.item, result);
    }
  }
  return to;
}

std::string_view CodeOf(Status status) {
  if (status == Status::kDone) return "HD";
  if (status == Status::kNotFound) return "NF";
  return status == Status::kCasMismatch ? "EX" : "NS";
}

}  // namespace

void WriteMetaHit(const Command& command, const store::ItemView& item, const Result& result,
                  Seconds now, OutputBuffer& output) {
  // A client that names the item's CAS has the value already.
  const bool with_value = command.with_value && command.request.if_cas != result.cas;
  char* to = output.Reserve(kMaxReplyLineBytes);
  to = with_value ? PutNumber(Put(to, "VA "), result.value_bytes) : Put(to, "HD");
  to = PutFlags(to, command, {.cas = true, .size = true, .expiry = true, .item = &item}, result,
                now);
  if (item.token_sent()) to = Put(to, " Z");
  if (item.stale()) to = Put(to, " X");
  if (result.won) to = Put(to, " W");
  output.Commit(Put(to, "\r\n"));
  if (!with_value) return;
  output.AppendValue(item);
  output.Append("\r\n");
}

void WriteMetaMiss(const Command& command, OutputBuffer& output) {
  if (command.quiet) return;
  char* to = Put(output.Reserve(kMaxReplyLineBytes), "EN");
  output.Commit(Put(PutFlags(to, command, {}, {}, 0), "\r\n"));
}

void WriteMetaResult(const Command& command, const Result& result, Seconds now,
                     OutputBuffer& output) {
  const bool done = result.status == Status::kDone;
  if (done && command.quiet) return;
  const bool stored = command.verb == Verb::kMetaStore;
  const bool counted = command.verb == Verb::kMetaArithmetic && done;
  const bool with_value = counted && command.with_value;
  char* to = output.Reserve(kMaxReplyLineBytes);
  to = with_value ? PutNumber(Put(to, "VA "), result.value_bytes) : Put(to, CodeOf(result.status));
  to = PutFlags(to, command, {.cas = stored || counted, .size = stored, .expiry = counted}, result,
                now);
  if (with_value) to = PutNumber(Put(to, "\r\n"), result.number);
  output.Commit(Put(to, "\r\n"));
}

void WriteMetaDebug(const Command& command, const store::ItemView& item, uint64_t cas, Seconds now,
                    Seconds idle, OutputBuffer& output) {
  output.AppendLine(fmt::format("ME {} exp={} la={} cas={} fetch={} cls={} size={}",
                                command.sent_key, SecondsLeft(item.expiry(), now), idle, cas,
                                item.fetched() ? "yes" : "no", item.size_class(),
                                item.footprint()));
}

}  // namespace sherwood::protocol
