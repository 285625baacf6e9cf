#pragma once

#include "server/settings/settings.h"

namespace sherwood::server {

// For --check-config: throws what a start with these settings would throw, as StartFailure or
// UserError. It listens on nothing and writes no file, and it ignores the ports and locks that a
// running server holds. It becomes the user of -u, so the process must exit afterwards.
void CheckStart(const Settings& settings);

}  // namespace sherwood::server
