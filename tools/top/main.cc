#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <limits>
#include <optional>
#include <thread>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/text_file.h"
#include "tools/cli/command_line.h"
#include "tools/top/admin_client.h"
#include "tools/top/screen.h"

namespace sherwood::tools {
namespace {

constexpr std::string_view kTopUsage = R"(Usage: sherwood-top [FLAG...] [ADDRESS]

Shows whether a running server misses less than a plain LRU cache would, what to do about it, and
what it holds. ADDRESS is that of the server's --admin, as PORT or HOST:PORT (default:
127.0.0.1:9150). On a terminal it refreshes until Ctrl-C. Otherwise it prints once.

In the table, "vs LRU" is the estimated change in misses against one shared LRU cache of the same
size, and "Unread lasts" is how long an item that nobody reads stays before it is evicted.
)";

// The advice needs the miss curves, which the server makes between the rounds of its policy.
constexpr Duration kAdviceInterval{10};

struct TopFlags {
  std::vector<Option> Options() {
    return {
        {"once", 0, "", "Print once, even on a terminal",
         [this](std::string_view text) { once = server::ParseSwitch(text); }},
        {"interval", 'i', "SECONDS", "Refresh this often, even into a pipe (default: 2)",
         [this](std::string_view text) {
           interval = Duration(server::ParseSeconds(text, 0.1, 86'400));
         }},
        {"token-file", 0, "FILE", "A file that holds the token of the server's --admin-token-file",
         [this](std::string_view text) { token = server::ReadTokenFile(std::string(text)); }},
        {"timeout", 0, "SECONDS", "How long the server may take to answer (default: 10)",
         [this](std::string_view text) {
           timeout = Duration(server::ParseSeconds(text, 0.001, 3600));
         }},
    };
  }

  bool once = false;
  std::optional<Duration> interval;
  std::string token;
  Duration timeout{10};
};

// Only a screen that is redrawn has a last row.
ScreenSize SizeOfScreen(bool is_redrawn) {
  ScreenSize size{.columns = 100, .rows = std::numeric_limits<size_t>::max()};
  winsize window{};
  if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0) {
    size.columns = window.ws_col;
    if (is_redrawn) size.rows = window.ws_row;
  }
  return size;
}

void Show(std::string_view screen, bool is_redrawn) {
  if (is_redrawn) {
    // Clears the screen, and turns wrapping off meanwhile, so that a long row takes one line.
    fmt::print("\x1b[H\x1b[J\x1b[?7l{}\x1b[?7h", screen);
  } else {
    fmt::print("{}\n", screen);
  }
  if (std::fflush(stdout) != 0) throw UserError("cannot write to standard output");
}

// Only a failure of the first reading ends it: a later one may be a restart.
[[noreturn]] void KeepShowing(const AdminClient& admin, Duration interval, bool is_redrawn) {
  std::string advice;
  Instant advice_due;
  for (bool is_first = true;; is_first = false) {
    std::string screen;
    try {
      const std::string overview = admin.Get("/v1/overview");
      if (Instant::clock::now() >= advice_due) {
        advice = admin.Get("/v1/advice");
        advice_due = After(Instant::clock::now(), kAdviceInterval);
      }
      screen = RenderScreen(admin.address(), overview, advice, SizeOfScreen(is_redrawn));
    } catch (const UserError& error) {
      if (is_first) throw;
      screen = fmt::format("Still trying: {}\n", EscapeForTerminal(error.what()));
      advice_due = {};
    }
    Show(screen, is_redrawn);
    std::this_thread::sleep_for(interval);
  }
}

void ShowServer(const AdminClient& admin, const TopFlags& flags) try {
  const bool is_terminal = isatty(STDOUT_FILENO) != 0;
  if (!flags.once && (is_terminal || flags.interval)) {
    KeepShowing(admin, flags.interval.value_or(Duration(2)), is_terminal);
  }
  const std::string overview = admin.Get("/v1/overview");
  fmt::print("{}",
             RenderScreen(admin.address(), overview, admin.Get("/v1/advice"), SizeOfScreen(false)));
} catch (const UserError& error) {
  // It may quote the server.
  throw UserError(EscapeForTerminal(error.what()));
}

void Top(std::span<const std::string> words) {
  TopFlags flags;
  CommandLine command_line{std::string(kTopUsage)};
  command_line.Add("Flags", flags.Options());
  const std::vector<std::string> addresses = command_line.Parse(words);
  if (addresses.size() > 1) throw UserError("it shows one server; give one address");
  if (flags.once && flags.interval) throw UserError("--once has no --interval; drop one of them");
  ShowServer({addresses.empty() ? "9150" : addresses.front(), flags.token, flags.timeout}, flags);
}

}  // namespace
}  // namespace sherwood::tools

int main(int argc, char** argv) {
  return sherwood::tools::RunProgram("sherwood-top", argc, argv, sherwood::tools::Top);
}
