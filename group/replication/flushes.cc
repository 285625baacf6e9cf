#include "group/replication/flushes.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/user_error.h"
#include "group/transport/plain_text.h"

namespace sherwood::group {
namespace {

constexpr int kLeasesPerFlush = 3;
constexpr std::string_view kNoAnswer = "it did not answer";

}  // namespace

void Flushes::Begin(const protocol::FlushRequest& order, std::function<void(std::string)> done) {
  if (context_.now >= context_.routes.serve_until()) {
    return done("this server does not know the group's members now; nothing was flushed");
  }
  const uint64_t id = ++next_id_;
  Underway& flush = underway_[id];
  flush = {.done = std::move(done),
           .awaited = {context_.options.self},
           .deadline = context_.now + kLeasesPerFlush * context_.options.lease};
  for (const Peer& peer : context_.peers) {
    flush.awaited.insert(peer.address);
    if (!peer.linked) Hear(id, peer.address, "it is unreachable");
  }
  context_.peers.Broadcast(message::Flush{id, order});
  hot_set_.WhileCold([this, id, order] { Hear(id, context_.options.self, FlushHere(order)); });
}

void Flushes::OnFlush(MemberId from, const message::Flush& flush) {
  hot_set_.WhileCold([this, flush, address = context_.peers[from].address] {
    const message::Flushed flushed{flush.id, FlushHere(flush.order)};
    // The view may have changed since.
    const auto asker = std::ranges::find(context_.peers, address, &Peer::address);
    if (asker != context_.peers.end()) context_.peers.Send(asker->id, flushed);
  });
}

std::string Flushes::FlushHere(const protocol::FlushRequest& order) const try {
  context_.host.runner.Flush(order);
  return "";
} catch (const UserError& refusal) {
  return refusal.what();
}

void Flushes::OnFlushed(MemberId from, const message::Flushed& flushed) {
  Hear(flushed.id, context_.peers[from].address, flushed.trouble);
}

void Flushes::OnUnlinked(MemberId peer) {
  for (auto next = underway_.begin(); next != underway_.end();) {
    Hear((next++)->first, context_.peers[peer].address, kNoAnswer);
  }
}

void Flushes::Tick() {
  while (!underway_.empty() && context_.now >= underway_.begin()->second.deadline) {
    const auto& [id, flush] = *underway_.begin();
    Hear(id, std::string(*flush.awaited.begin()), kNoAnswer);
  }
}

void Flushes::Hear(uint64_t id, const std::string& address, std::string_view trouble) {
  const auto found = underway_.find(id);
  if (found == underway_.end() || found->second.awaited.erase(address) == 0) return;
  Underway& flush = found->second;
  if (!trouble.empty()) {
    flush.trouble += fmt::format("{}{} may not be flushed: {}", flush.trouble.empty() ? "" : "; ",
                                 address, PlainText(trouble));
  }
  if (!flush.awaited.empty()) return;
  flush.done(std::move(flush.trouble));
  underway_.erase(found);
}

}  // namespace sherwood::group
