#pragma once

#include <span>
#include <string>

// The subcommands of sherwood-sim. Each takes the words after its name, and throws UserError or
// EarlyExit.

namespace sherwood::tools {

void CompareCommand(std::span<const std::string> words);
void GenerateCommand(std::span<const std::string> words);
void GroupCommand(std::span<const std::string> words);
void ServiceCommand(std::span<const std::string> words);

}  // namespace sherwood::tools
