#include "tools/cli/trace_choice.h"

#include <fmt/core.h>

#include <memory>
#include <utility>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/cli/progress.h"
#include "tools/trace/pacer.h"
#include "tools/workload/generator.h"

namespace sherwood::tools {
namespace {

// Whole numbers pass through a double.
constexpr int64_t kMaxExactCount = int64_t{1} << 53;

}  // namespace

std::vector<Option> TraceChoice::Options() {
  return {
      {"format", 0, "NAME", "auto (the default), csv, twitter, oracle-general or robinhood",
       [this](std::string_view text) { format = ParseTraceFormat(text); }},
      {"generate", 'g', "PATTERN", "Generate the requests, in place of a TRACE; repeat it to mix",
       [this](std::string_view text) {
         ParsePatterns(text, patterns);
         (name += name.empty() ? "" : " + ") += text;
       }},
      RequestsOption("Stop after this many (default: the whole trace, or 2e6 generated)"),
      {"warmup", 0, "SHARE", "The first part of the requests, which is not counted (default: 0.2)",
       [this](std::string_view text) { warmup_share = server::ParseShare(text, 0, 0.99); }},
  };
}

Option TraceChoice::RequestsOption(std::string help) {
  return {"requests", 0, "NUM", std::move(help), [this](std::string_view text) {
            requests = server::ParseInteger(text, 1, kMaxExactCount);
          }};
}

Option TraceChoice::SeedOption(std::string help) {
  return {"seed", 0, "NUM", std::move(help),
          [this](std::string_view text) { seed = server::ParseInteger(text, 0, kMaxExactCount); }};
}

void TraceChoice::TakeOperands(const std::vector<std::string>& operands) {
  if (operands.empty() && patterns.empty()) {
    throw UserError("name a trace, or - for standard input, or use --generate; --help tells more");
  }
  if (operands.empty()) return;
  if (!patterns.empty() || operands.size() > 1) {
    throw UserError(fmt::format("{} is one too many; give one trace, or --generate",
                                server::Quoted(operands.back())));
  }
  path = operands.front();
  name = path == "-" ? "standard input" : path.substr(path.rfind('/') + 1);
}

LoadedTrace LoadTrace(const TraceChoice& choice, double requests_per_second) {
  constexpr uint64_t kProgressRequests = 16384;
  const std::unique_ptr<RequestSource> source =
      choice.patterns.empty()
          ? OpenTrace(choice.path, choice.format)
          : std::make_unique<Generator>(choice.patterns,
                                        choice.requests.value_or(Generator::kDefaultRequests),
                                        choice.seed);
  LoadedTrace trace{.sample_rate = source->sample_rate()};
  Spool& spool = trace.spool;
  Pacer pacer(requests_per_second);
  Progress progress("Reading", 0);
  uint64_t last_get = 0;
  for (TraceRequest request; spool.requests() != choice.requests && source->Next(request);) {
    trace.has_times = request.time.has_value();
    request.time = pacer.Next(request.time);
    spool.Append(request);
    if (IsRead(request.op)) last_get = spool.requests();
    if (spool.requests() % kProgressRequests == 0) {
      progress.Add(kProgressRequests, source->progress());
    }
  }
  spool.Finish();

  trace.warmup_requests =
      static_cast<uint64_t>(choice.warmup_share * static_cast<double>(spool.requests()));
  if (last_get == 0) throw UserError(choice.name + " holds no gets, so it has no miss ratio");
  if (last_get <= trace.warmup_requests) {
    throw UserError(choice.name + " holds no gets after the warm-up; lower --warmup");
  }
  return trace;
}

}  // namespace sherwood::tools
