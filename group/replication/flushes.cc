#include "group/replication/flushes.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <future>
#include <utility>

#include "group/transport/plain_text.h"

namespace sherwood::group {
namespace {

constexpr int kFlushTimeoutLeases = 3;
// A partition's flush waits for each server's controller, which may be busy for many seconds.
constexpr std::chrono::seconds kControllerTimeout{30};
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
  if (!request.partition.empty()) flush.deadline += kControllerTimeout;
  for (const Peer& peer : context_.peers) {
    flush.awaited.insert(peer.address);
    if (!peer.linked) RecordResult(id, peer.address, "it is unreachable");
  }
  context_.peers.Broadcast(message::Flush{id, request});
  FlushLocally(request, [this, id](const std::string& error) {
    RecordResult(id, context_.options.self, error);
  });
}

void Flushes::OnFlush(MemberId from, const message::Flush& flush) {
  const auto answer = [this, id = flush.id,
                       address = context_.peers[from].address](const std::string& error) {
    // The view may have changed since.
    const auto requester = std::ranges::find(context_.peers, address, &Peer::address);
    if (requester == context_.peers.end()) return;
    context_.peers.Send(requester->id, message::Flushed{id, error});
  };
  FlushLocally(flush.request, answer);
}

void Flushes::FlushLocally(const protocol::FlushRequest& request,
                           std::function<void(const std::string&)> done) {
  hot_set_.WhileCold(
      [this, request, done = std::move(done), error = std::shared_future<std::string>()]() mutable {
        if (!error.valid()) error = context_.host.executor.Flush(request);
        if (error.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return false;
        done(error.get());
        return true;
      });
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
  for (auto next = pending_.begin(); next != pending_.end();) {
    const auto& [id, flush] = *next++;
    if (context_.now < flush.deadline) continue;
    // A copy, as the last result erases the flush.
    const std::set<std::string> silent = flush.awaited;
    for (const std::string& address : silent) RecordResult(id, address, kNoAnswer);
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
