#pragma once

#include "protocol/wire/host.h"
#include "server/settings/settings.h"

namespace sherwood::server {

// The reply to `stats settings`: those of memcached's names that apply, then Sherwood's own.
protocol::StatList SettingsStatList(const Settings& settings);

}  // namespace sherwood::server
