#pragma once

#include <string>

#include "server/settings/source.h"

namespace sherwood::server {

// Reads a file like Debian's /etc/memcached.conf: flags, a `logfile` line and comments. Whoever
// starts us decides on the background, so -d is dropped. Throws EarlyExit or UserError.
Source ReadMemcachedConf(const FlagValue& file);

}  // namespace sherwood::server
