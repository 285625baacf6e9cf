#pragma once

#include <chrono>
#include <string>
#include <string_view>

#include "base/descriptor.h"

namespace sherwood::tools {

// A blocking socket to HOST:PORT, or to a Unix socket's path, which has a slash in it. Throws a
// UserError that names the server.
Descriptor ConnectToServer(const std::string& address, std::chrono::milliseconds timeout);

// A connection to a cache server. It sends while it waits for replies, so that a pipeline of any
// length cannot deadlock. Every failure throws a UserError that names the server. Not thread-safe.
class ServerLink {
 public:
  // `address` is as above.
  ServerLink(std::string address, std::chrono::milliseconds timeout);

  // What is appended goes out during the reads that follow.
  std::string& outbox() { return outbox_; }

  // Without its \r\n. Valid until the next read.
  std::string_view ReadLine();
  void SkipBytes(size_t count);

  [[noreturn]] void Fail(std::string_view cause) const;

 private:
  void Receive();
  // Sends what the socket takes at once.
  void Send();

  const std::string address_;
  const std::chrono::milliseconds timeout_;
  Descriptor socket_;
  std::string outbox_;
  size_t sent_ = 0;
  std::string inbox_;
  std::string_view unread_;  // of the inbox
};

}  // namespace sherwood::tools
