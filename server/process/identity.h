#pragma once

#include <string>

namespace sherwood::server {

// When run as root, becomes `user` (-u) for good; otherwise does nothing. Call it before starting
// any thread. Throws StartFailure, also when root names no user.
void DropRoot(const std::string& user);

}  // namespace sherwood::server
