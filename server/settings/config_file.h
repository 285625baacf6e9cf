#pragma once

#include "server/settings/source.h"

namespace sherwood {

// Reads the TOML file of --config. Throws EarlyExit or Refusal.
Source ReadConfigFile(const FlagValue& file);

}  // namespace sherwood
