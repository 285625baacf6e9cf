#pragma once

#include <optional>
#include <string>
#include <vector>

namespace sherwood::tools {

// Runs a program to its end, and returns what it wrote to standard output, and to standard error if
// asked; nullopt if there is no such program. Throws UserError if it fails.
std::optional<std::string> OutputOf(std::vector<std::string> command, bool with_stderr = false);

}  // namespace sherwood::tools
