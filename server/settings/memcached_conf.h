#pragma once

#include <string>

#include "server/settings/source.h"

namespace sherwood::server {

// Reads a file like Debian's /etc/memcached.conf: flags, a `logfile` line and comments. It drops
// -d, because the service manager decides whether to daemonize. Throws EarlyExit or UserError.
Source ReadMemcachedConf(const FlagValue& file);

}  // namespace sherwood::server
