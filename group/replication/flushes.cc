#include "group/replication/flushes.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/user_error.h"
#include "group/transport/plain_text.h"

namespace sherwood::group {
namespace {

constexpr int kFlushTimeoutLeases = 3;
constexpr std::string_view kNoAnswer = "it did not answer";

}  // namespace

void Flushes::Begin(const protocol::FlushRequest& request, std::function<void(std::string)> done) {
  if (context_.now >= context_.routing.serve_until()) {
    return done("this server does not know the group's members now; nothing was flushed");
  }
  const uint64_t id = ++next_id_;
  PendingFlush& flush = pending_[id];
  flush = {.done = std::move(done),
           .awaited = {context_.options.self},
           .deadline = context_.now + kFlushTimeoutLeases * context_.options.lease};
  for (const Peer& peer : context_.peers) {
    flush.awaited.insert(peer.address);
    if (!peer.linked) RecordResult(id, peer.address, "it is unreachable");
  }
  context_.peers.Broadcast(message::Flush{id, request});
  hot_set_.WhileCold(
      [this, id, request] { RecordResult(id, context_.options.self, FlushLocally(request)); });
}

void Flushes::OnFlush(MemberId from, const message::Flush& flush) {
  hot_set_.WhileCold([this, flush, address = context_.peers[from].address] {
    const message::Flushed flushed{flush.id, FlushLocally(flush.request)};
    // The view may have changed since.
    const auto requester = std::ranges::find(context_.peers, address, &Peer::address);
    if (requester != context_.peers.end()) context_.peers.Send(requester->id, flushed);
  });
}

std::string Flushes::FlushLocally(const protocol::FlushRequest& request) const try {
  context_.host.executor.Flush(request);
  return "";
} catch (const UserError& error) {
  return error.what();
}

void Flushes::OnFlushed(MemberId from, const message::Flushed& flushed) {
  RecordResult(flushed.id, context_.peers[from].address, flushed.error);
}

void Flushes::OnUnlinked(MemberId peer) {
  for (auto next = pending_.begin(); next != pending_.end();) {
    RecordResult((next++)->first, context_.peers[peer].address, kNoAnswer);
  }
}

void Flushes::Tick() {
  while (!pending_.empty() && context_.now >= pending_.begin()->second.deadline) {
    const auto& [id, flush] = *pending_.begin();
    RecordResult(id, std::string(*flush.awaited.begin()), kNoAnswer);
  }
}

void Flushes::RecordResult(uint64_t id, const std::string& address, std::string_view error) {
  const auto found = pending_.find(id);
  if (found == pending_.end() || found->second.awaited.erase(address) == 0) return;
  PendingFlush& flush = found->second;
  if (!error.empty()) {
    flush.error += fmt::format("{}{} may not be flushed: {}", flush.error.empty() ? "" : "; ",
                               address, PlainText(error));
  }
  if (!flush.awaited.empty()) return;
  flush.done(std::move(flush.error));
  pending_.erase(found);
}

}  // namespace sherwood::group
