#include "server/net/udp_endpoint.h"

#include <netinet/in.h>

#include <array>
#include <cstring>

#include "server/net/worker.h"

namespace sherwood::server {
namespace {

// Every field is in network order.
struct FrameHeader {
  uint16_t request_id = 0;
  uint16_t sequence = 0;
  uint16_t datagrams = 0;
  uint16_t reserved = 0;
};
static_assert(sizeof(FrameHeader) == 8);

constexpr size_t kPayloadBytes = 1400 - sizeof(FrameHeader);
constexpr size_t kMaxReplyBytes = 4 * kMiB;

}  // namespace

UdpEndpoint::UdpEndpoint(Worker& worker, const Listener& listener)
    : worker_(worker),
      listener_(listener),
      readable_(worker.loop(), id(), LoopEvent::On::kReadable, [this] { ReceiveRequest(); }) {
  readable_.Switch(true);
}

std::function<void()> UdpEndpoint::Waker() {
  return [this, mailbox = worker_.loop().mailbox()] {
    mailbox->Post([this] {
      if (session_) RunSession();
    });
  };
}

void UdpEndpoint::ReceiveRequest() {
  const std::span<char> buffer = worker_.receive_buffer();
  client_ = {};
  const ssize_t received =
      recvfrom(id(), buffer.data(), buffer.size(), 0, client_.raw(), &client_.length);
  FrameHeader header;
  if (received <= static_cast<ssize_t>(sizeof header)) return;
  const auto bytes = static_cast<size_t>(received);
  worker_.counters().bytes_read.Add(bytes);
  std::memcpy(&header, buffer.data(), sizeof header);
  // As in memcached, a request must fit in one datagram.
  if (ntohs(header.datagrams) != 1) return;

  request_id_ = header.request_id;
  input_.assign(buffer.data() + sizeof header, bytes - sizeof header);
  session_.emplace(worker_.context(), *this, listener_.binding);
  RunSession();
}

void UdpEndpoint::RunSession() {
  worker_.Tick();
  protocol::Session::Next next = protocol::Session::Next::kFlush;
  while (next == protocol::Session::Next::kFlush) {
    const protocol::Session::Progress progress = session_->Process(input_, worker_.output());
    input_.erase(0, progress.consumed);
    worker_.output().DrainInto(reply_);
    next = progress.next;
    if (reply_.size() > kMaxReplyBytes) {
      reply_.Consume(reply_.size());
      reply_.Append("SERVER_ERROR the reply is too large for UDP; use TCP\r\n");
      next = protocol::Session::Next::kClose;
    }
  }
  readable_.Switch(next != protocol::Session::Next::kWait);
  if (next == protocol::Session::Next::kWait) return;
  session_.reset();
  SendReply();
}

void UdpEndpoint::SendReply() {
  const auto datagrams = static_cast<uint16_t>((reply_.size() + kPayloadBytes - 1) / kPayloadBytes);
  for (uint16_t sequence = 0; sequence < datagrams; ++sequence) {
    const FrameHeader header{request_id_, htons(sequence), htons(datagrams)};
    std::array<char, sizeof header + kPayloadBytes> datagram{};
    std::memcpy(datagram.data(), &header, sizeof header);
    size_t filled = sizeof header;
    for (iovec piece{}; filled < datagram.size() && reply_.Gather({&piece, 1}) == 1;) {
      const size_t taken = std::min(piece.iov_len, datagram.size() - filled);
      std::memcpy(datagram.data() + filled, piece.iov_base, taken);
      reply_.Consume(taken);
      filled += taken;
    }
    // The client must cope with lost datagrams anyway, so a full socket loses the rest.
    if (sendto(id(), datagram.data(), filled, 0, client_.raw(), client_.length) < 0) break;
    worker_.counters().bytes_written.Add(filled);
  }
  reply_.Consume(reply_.size());
}

}  // namespace sherwood::server
