#include "server/net/exchange_log.h"

#include <glog/logging.h>

#include <algorithm>
#include <string>

#include "base/formatting.h"

namespace sherwood::server {
namespace {

std::string FirstLine(std::string_view bytes) {
  constexpr size_t kBinaryHeaderBytes = 24;
  constexpr size_t kMaxLineBytes = 300;
  const bool is_binary = static_cast<unsigned char>(bytes.front()) >= 0x80;
  const size_t end =
      is_binary ? kBinaryHeaderBytes : std::min(bytes.find_first_of("\r\n"), kMaxLineBytes);
  std::string line;
  for (const char c : bytes.substr(0, end)) {
    line += c == ' ' ? " " : Printable({&c, 1});
  }
  return line;
}

}  // namespace

void LogExchange(int connection_id, std::string_view input, const protocol::OutputBuffer& output) {
  if (!input.empty()) {
    LOG(INFO) << '<' << connection_id << ' ' << FirstLine(input) << " (" << input.size() << " B)";
  }
  iovec front{};
  if (output.Gather({&front, 1}) == 0) return;
  LOG(INFO) << '>' << connection_id << ' '
            << FirstLine({static_cast<const char*>(front.iov_base), front.iov_len}) << " ("
            << output.size() << " B)";
}

}  // namespace sherwood::server
