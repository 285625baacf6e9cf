#include <fmt/core.h>

#include <chrono>
#include <cmath>
#include <thread>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/cli/progress.h"
#include "tools/cli/trace_choice.h"
#include "tools/replay/replayer.h"

namespace sherwood::tools {
namespace {

using std::chrono::steady_clock;

constexpr std::string_view kReplayUsage =
    R"(Usage: sherwood-replay --server=ADDRESS [FLAG...] TRACE
       sherwood-replay --server=ADDRESS [FLAG...] --generate=PATTERN...

Plays a trace against any memcached server, and prints the miss ratio. It writes filler under the
trace's keys, so give it a server of its own. TRACE is a file, plain or zstd, or - for standard
input.

)";

struct ReplayFlags {
  std::vector<Option> Options() {
    return {
        {"server", 's', "ADDRESS", "HOST:PORT, or the path of a Unix socket (required)",
         [this](std::string_view text) { server = text; }},
        {"rate", 0, "NUM",
         "Keep time: by the trace's own times, or else at this many requests a second (default: "
         "as fast as the server answers)",
         [this](std::string_view text) {
           requests_per_second = server::ParseNumber(text, 1, 1e9);
         }},
        {"pipeline", 0, "NUM", "Requests sent before the replies are read (default: 32)",
         [this](std::string_view text) { pipeline_requests = server::ParseInt(text, 1, 1024); }},
        {"timeout", 0, "SECONDS", "How long the server may be silent (default: 10)",
         [this](std::string_view text) {
           timeout = std::chrono::milliseconds(
               std::lround(1000 * server::ParseSeconds(text, 0.001, 3600)));
         }},
    };
  }

  std::string server;
  std::optional<double> requests_per_second;
  size_t pipeline_requests = 32;
  std::chrono::milliseconds timeout{10'000};
};

// Returns the tally after the warm-up.
ReadTally PlayAll(const LoadedTrace& trace, bool keeps_time, Replayer& replayer) {
  // Sleeping for each request would cost more than the request.
  constexpr std::chrono::milliseconds kMaxAhead{1};
  const steady_clock::time_point start = steady_clock::now();
  Progress progress("Replaying", trace.spool.requests());
  uint64_t played = 0;
  ReadTally at_warmup;
  trace.spool.ForEachBlock([&](std::span<const TraceRequest> block) {
    for (const TraceRequest& request : block) {
      if (played++ == trace.warmup_requests) {
        replayer.Drain();
        at_warmup = replayer.tally();
      }
      if (keeps_time && start + *request.time > steady_clock::now() + kMaxAhead) {
        replayer.Drain();
        std::this_thread::sleep_until(start + *request.time);
      }
      replayer.Play(request);
    }
    progress.Add(block.size());
  });
  replayer.Drain();
  return replayer.tally() - at_warmup;
}

void Replay(std::span<const std::string> words) {
  ReplayFlags flags;
  TraceChoice choice;
  std::vector<Option> trace_options = choice.Options();
  trace_options.push_back(choice.SeedOption("For the generators (default: 1)"));
  CommandLine command_line(fmt::format("{}{}", kReplayUsage, kPatternHelp));
  command_line.Add("The server", flags.Options());
  command_line.Add("The requests", std::move(trace_options));
  choice.TakeOperands(command_line.Parse(words));
  if (flags.server.empty()) throw UserError("name the server with --server=HOST:PORT");

  // Once now, to fail early, and again later, as a server may drop an idle connection.
  const auto connect = [&] { return ServerLink(flags.server, flags.timeout); };
  connect();
  const LoadedTrace trace = LoadTrace(choice, flags.requests_per_second.value_or(1e6));
  ServerLink link = connect();
  Replayer replayer(link, flags.pipeline_requests);
  const ReadTally tally = PlayAll(trace, flags.requests_per_second.has_value(), replayer);

  fmt::print("miss ratio {:.4f} ({} of {} gets, after a warm-up of {} requests)\n",
             tally.miss_ratio(), tally.misses, tally.gets, trace.warmup_requests);
  if (replayer.refused_writes() > 0) {
    fmt::print(stderr, "The server refused {} writes, the first with {}.\n",
               replayer.refused_writes(), server::Quoted(replayer.first_error()));
  }
  if (trace.sample_rate.value_or(1) < 1) {
    fmt::print(stderr,
               "The trace holds {:g}% of the keys, so this stands for a server with {:g} "
               "times the memory.\n",
               100 * *trace.sample_rate, 1 / *trace.sample_rate);
  }
}

}  // namespace
}  // namespace sherwood::tools

int main(int argc, char** argv) {
  return sherwood::tools::RunProgram("sherwood-replay", argc, argv, sherwood::tools::Replay);
}
