#include "tools/cli/progress.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

namespace sherwood::tools {
namespace {

constexpr const char* kClearLine = "\r\x1b[K";
constexpr std::chrono::milliseconds kRedrawPeriod{100};

std::string Bar(double share, double elapsed_seconds) {
  constexpr size_t kWidth = 24;
  const std::string filled(static_cast<size_t>(share * kWidth), '#');
  return fmt::format("[{:-<{}}] {:3.0f}%  {:.0f} s left  ", filled, kWidth, 100 * share,
                     elapsed_seconds * (1 - share) / share);
}

}  // namespace

Progress::Progress(std::string label, uint64_t total)
    : label_(std::move(label)), total_(total), visible_(isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (visible_) static_cast<void>(std::fputs(kClearLine, stderr));
}

void Progress::Add(uint64_t requests, std::optional<double> share_done) {
  if (!visible_) return;
  const MutexLock lock(mutex_);
  done_ += requests;
  const Clock::time_point now = Clock::now();
  if (now - drawn_at_ < kRedrawPeriod) return;
  drawn_at_ = now;
  const auto done = static_cast<double>(done_);
  const double share = total_ > 0 ? done / static_cast<double>(total_) : share_done.value_or(0);
  const double seconds = std::chrono::duration<double>(now - start_).count();
  fmt::print(stderr, "{}{} {}{:.1f} M requests", kClearLine, label_,
             share > 0 ? Bar(std::min(share, 1.0), seconds) : "", done / 1e6);
}

}  // namespace sherwood::tools
