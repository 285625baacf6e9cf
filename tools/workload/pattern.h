#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::tools {

// One stream of generated gets.
struct Pattern {
  enum class Order : uint8_t {
    kZipf,
    kScan,  // every key once
    kLoop,  // the same keys in order, repeatedly
  };

  Order order = Order::kZipf;
  // Keys are PREFIX:N, or with several partitions PREFIX-1:N and so on.
  std::string prefix;
  uint64_t partitions = 1;
  uint64_t keys = 100'000;
  double alpha = 0.9;
  // Each key keeps one size from this range.
  uint32_t min_bytes = 1000;
  uint32_t max_bytes = 1000;
  // Its part of the requests, against the other patterns' weights.
  double weight = 1;
  // When it runs, as shares of the whole workload.
  double from = 0;
  double until = 1;
};

// Adds what a text such as "zipf:keys=1e6,size=100-4k" stands for. A shift is two patterns. Throws
// UserError.
void ParsePatterns(std::string_view text, std::vector<Pattern>& patterns);

// For --help.
inline constexpr std::string_view kPatternHelp =
    R"(A PATTERN is KIND or KIND:FIELD=VALUE,... Several are mixed.
  zipf    some keys are hot                 keys=100000 alpha=0.9
  loop    the same keys in turn             keys=100000
  scan    every key once
  shift   zipf, and then other partitions   keys=100000 alpha=0.9 at=0.5
          with other sizes                  new-size=(4 times size) new-keys=(as many bytes)
  any     size=1000 (or a range, 100-4k) prefix=KIND partitions=1 weight=1 from=0 until=1
)";

}  // namespace sherwood::tools
