#pragma once

#include "server/settings/source.h"

namespace sherwood::server {

// Reads the TOML file of --config. Throws EarlyExit or UserError.
Source ReadConfigFile(const FlagValue& file);

}  // namespace sherwood::server
