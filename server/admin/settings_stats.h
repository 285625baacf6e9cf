#pragma once

#include "protocol/host.h"
#include "server/settings/settings.h"

namespace sherwood {

// The reply to `stats settings`: those of memcached's names that are true of us, then our own.
StatList SettingsStatList(const Settings& settings);

}  // namespace sherwood
