#pragma once

#include <string>
#include <string_view>

#include "server/settings/settings.h"

namespace sherwood::server {

// One entry of -l: [notls:|btls:|mtls:][proto[NAME]:][tag[NAME]:]HOST[:PORT]. Throws UserError.
ListenAddress ParseListenAddress(std::string_view text);

// HOST:PORT, or :PORT for all interfaces, or a bare PORT for loopback. Throws UserError.
ListenAddress ParseHostAndPort(std::string_view text);

}  // namespace sherwood::server
