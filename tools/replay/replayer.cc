#include "tools/replay/replayer.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <ctime>
#include <iterator>
#include <utility>

#include "base/formatting.h"
#include "base/key.h"
#include "server/settings/words.h"
#include "tools/workload/filler.h"

namespace sherwood::tools {
namespace {

// The text protocol's keys hold no spaces or control characters.
std::string WireKey(std::string_view key) {
  const auto is_allowed = [](unsigned char c) { return c > ' ' && c != 0x7f; };
  if (std::ranges::all_of(key, is_allowed)) return std::string(key);
  std::string escaped = Printable(key);
  if (escaped.size() <= kMaxKeyBytes) return escaped;
  return fmt::format("{}{:016x}", escaped.substr(0, kMaxKeyBytes - 16), HashKey(key, 0));
}

// The protocol reads an expiry over 30 days as a Unix time.
int64_t WireExpiry(uint32_t ttl_seconds) {
  constexpr uint32_t kMaxRelative = 30 * 24 * 3600;
  if (ttl_seconds <= kMaxRelative) return ttl_seconds;
  return std::min<int64_t>(std::time(nullptr) + ttl_seconds, INT32_MAX);
}

}  // namespace

void Replayer::Play(const TraceRequest& request) {
  std::string key = WireKey(request.key);
  // A pending get of the same key may miss and need a set, which must come before this write.
  const auto may_fill = [&](const Pending& each) {
    return each.op == TraceOp::kGet && each.key == key;
  };
  if (!IsRead(request.op) && std::ranges::any_of(pending_, may_fill)) Collect();
  Send({std::move(key), request.op, request.value_bytes, request.ttl_seconds});
  if (++played_ == pipeline_requests_) Collect();
}

void Replayer::Drain() {
  while (!pending_.empty()) Collect();
}

void Replayer::Send(Pending request) {
  std::string& out = link_.outbox();
  if (IsRead(request.op) || request.op == TraceOp::kDelete) {
    out.append(IsRead(request.op) ? "get " : "delete ").append(request.key);
  } else {
    const char* verb = request.op == TraceOp::kSet   ? "set"
                       : request.op == TraceOp::kAdd ? "add"
                                                     : "replace";
    fmt::format_to(std::back_inserter(out), "{} {} 0 {} {}\r\n", verb, request.key,
                   WireExpiry(request.ttl_seconds), request.value_bytes);
    AppendFiller(Noise(), request.key, request.value_bytes, out);
  }
  out += "\r\n";
  pending_.push_back(std::move(request));
}

void Replayer::Collect() {
  std::vector<Pending> fills;
  for (Pending& request : std::exchange(pending_, {})) {
    if (!IsRead(request.op)) {
      ReadWriteReply();
      continue;
    }
    ++tally_.gets;
    // A key that repeats within a pipeline misses once.
    if (ReadWhetherHit() || std::ranges::count(fills, request.key, &Pending::key) > 0) continue;
    ++tally_.misses;
    if (std::exchange(request.op, TraceOp::kSet) == TraceOp::kGet) {
      fills.push_back(std::move(request));
    }
  }
  played_ = 0;
  for (Pending& fill : fills) Send(std::move(fill));
}

bool Replayer::ReadWhetherHit() {
  const std::string_view reply = link_.ReadLine();
  if (reply == "END") return false;
  uint32_t bytes = 0;
  const std::string_view last_word = reply.substr(reply.rfind(' ') + 1);
  if (!reply.starts_with("VALUE ") ||
      std::from_chars(last_word.begin(), last_word.end(), bytes).ec != std::errc()) {
    FailOnReply(reply);
  }
  link_.SkipBytes(size_t{bytes} + 2);
  if (const std::string_view end = link_.ReadLine(); end != "END") FailOnReply(end);
  return true;
}

void Replayer::ReadWriteReply() {
  const std::string_view reply = link_.ReadLine();
  if (reply.starts_with("SERVER_ERROR")) {
    if (refused_writes_++ == 0) first_error_ = reply;
  } else if (reply != "STORED" && reply != "NOT_STORED" && reply != "DELETED" &&
             reply != "NOT_FOUND") {
    FailOnReply(reply);
  }
}

void Replayer::FailOnReply(std::string_view reply) const {
  link_.Fail(
      fmt::format("it answered {}; it must take memcached's text protocol without a password",
                  server::Quoted(reply)));
}

}  // namespace sherwood::tools
