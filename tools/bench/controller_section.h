#pragma once

#include <span>
#include <string>

namespace sherwood::tools {

// Times the controller's rounds, and checks the sampled miss curves against each trace, with Google
// Benchmark, whose flags are the words that start with --benchmark_.
void BenchController(std::span<const std::string> flags, std::span<const std::string> traces);

}  // namespace sherwood::tools
