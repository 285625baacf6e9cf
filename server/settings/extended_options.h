#pragma once

#include "server/settings/source.h"

namespace sherwood::server {

// Reads the value of one -o: options such as `a,b=1`. Throws EarlyExit.
void ReadExtendedOptions(const Given& options, Source& source);

}  // namespace sherwood::server
