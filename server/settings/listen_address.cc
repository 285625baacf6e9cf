#include "server/settings/listen_address.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

bool Take(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view TakeUntil(std::string_view& text, std::string_view closer) {
  const size_t end = text.find(closer);
  if (end == kNowhere)
    throw UserError(fmt::format("'{}' is missing after {}", closer, Quoted(text)));
  const std::string_view taken = text.substr(0, end);
  text.remove_prefix(end + closer.size());
  return taken;
}

protocol::Binding ReadBinding(std::string_view name) {
  if (name == "proxy") throw UserError("Sherwood has no proxy; remove this listener");
  constexpr std::array kBindings = {protocol::Binding::kText, protocol::Binding::kBinary,
                                    protocol::Binding::kAuto};
  return kBindings.at(ParseChoice(name, {"ascii", "binary", "negotiating"}));
}

void ReadHostAndPort(std::string_view text, ListenAddress& address) {
  if (Take(text, "[")) {
    address.host = TakeUntil(text, "]");
  } else {
    // With more colons than one, it is an IPv6 address and has no port.
    const size_t end = std::ranges::count(text, ':') == 1 ? text.find(':') : text.size();
    address.host = text.substr(0, end);
    text.remove_prefix(end);
  }
  if (address.host.find_first_of(" \t/") != kNowhere) {
    throw UserError(fmt::format("{} is not a host name or address", Quoted(address.host)));
  }
  if (address.host == "*") address.host.clear();
  if (text.empty()) return;
  if (!Take(text, ":")) throw UserError(fmt::format("':' is missing before {}", Quoted(text)));
  address.port = static_cast<uint16_t>(ParseInt(text, 0, UINT16_MAX));
}

}  // namespace

ListenAddress ParseListenAddress(std::string_view text) {
  ListenAddress address;
  if (Take(text, "notls:")) {
    address.tls = ListenAddress::Tls::kOff;
  } else if (Take(text, "btls:")) {
    address.tls = ListenAddress::Tls::kBasic;
  } else if (Take(text, "mtls:")) {
    address.tls = ListenAddress::Tls::kMutual;
  }
  if (Take(text, "proto[")) address.binding = ReadBinding(TakeUntil(text, "]:"));
  // A tag serves only memcached's proxy.
  if (Take(text, "tag[")) {
    TakeUntil(text, "]:");
  } else if (Take(text, "tag_")) {
    TakeUntil(text, "_:");
  }
  ReadHostAndPort(text, address);
  return address;
}

ListenAddress ParseHostAndPort(std::string_view text) {
  const bool bare_port = text.find_first_not_of("0123456789") == kNowhere;
  if (text.find("://") != kNowhere) {
    throw UserError(fmt::format("{} is a URL; write HOST:PORT alone", Quoted(text)));
  }
  ListenAddress address;
  ReadHostAndPort(fmt::format("{}{}", bare_port ? "127.0.0.1:" : "", text), address);
  if (!address.port) {
    throw UserError(fmt::format("{} has no port; write one like 127.0.0.1:9150", Quoted(text)));
  }
  return address;
}

}  // namespace sherwood::server
