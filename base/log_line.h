#pragma once

#include <functional>
#include <string>

namespace sherwood {
inline namespace base {

// Writes one line to the log, for libraries that have no log of their own.
using LogLine = std::function<void(const std::string&)>;

}  // namespace base
}  // namespace sherwood
