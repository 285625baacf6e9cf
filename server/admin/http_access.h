#pragma once

#include <cstdint>
#include <optional>

#include "server/admin/http_message.h"
#include "server/settings/settings.h"

namespace sherwood::server {

enum class Access : uint8_t {
  kAnyone,
  // Needs the token once the cache itself asks for authentication.
  kRead,
  // Needs the token unless the port is on loopback and none is set, and is closed to web pages
  // from elsewhere.
  kChange,
};

// The error response to send, if the request may not have this access.
std::optional<HttpResponse> CheckAccess(const HttpRequest& request, Access access,
                                        const Settings& settings);

// Whether the response may hold keys or values: only if the request has the token, or its sender
// could as well have listed them on the cache's own port. Every route that shows any must ask.
bool MayShowKeys(const HttpRequest& request, const Settings& settings);

}  // namespace sherwood::server
