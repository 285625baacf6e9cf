#include "tools/bench/bench.h"

#include <fmt/core.h>

#include <cmath>
#include <cstdio>

namespace sherwood::tools {
namespace {

std::string Abbreviate(double number) {
  if (number >= 1e6) return fmt::format("{:.2f} M", number / 1e6);
  return number >= 1e3 ? fmt::format("{:.1f} k", number / 1e3) : fmt::format("{:.1f}  ", number);
}

}  // namespace

void BenchReport::Heading(std::string_view section, std::string_view text) {
  fmt::print("\n{}: {}\n", section, text);
  static_cast<void>(std::fflush(stdout));
}

void BenchReport::Remark(std::string_view text) {
  fmt::print("  {}\n", text.substr(0, text.find_last_not_of(' ') + 1));
  static_cast<void>(std::fflush(stdout));
}

void BenchReport::Add(const Figure& figure) {
  const double ratio = std::round(100 * figure.ratio.value_or(figure.value / figure.other)) / 100;
  const bool misses =
      ratio < figure.min_ratio.value_or(ratio) || ratio > figure.max_ratio.value_or(ratio);
  std::string target;
  if (figure.min_ratio) target = fmt::format("target >= {}x", *figure.min_ratio);
  if (figure.max_ratio) target = fmt::format("target <= {}x", *figure.max_ratio);
  Remark(fmt::format("{:38}{:>9}  {:10}{:>9}  {:5.2f}x  {:16}{}{}", figure.name,
                     Abbreviate(figure.value), figure.against, Abbreviate(figure.other), ratio,
                     target, misses ? "MISSED  " : "", figure.note));
  if (misses) missed_.push_back(fmt::format("{} ({:.2f}x)", figure.name, ratio));
}

}  // namespace sherwood::tools
