#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tools/cli/command_line.h"
#include "tools/trace/open_trace.h"
#include "tools/trace/spool.h"
#include "tools/workload/pattern.h"

namespace sherwood::tools {

// The requests that a command line asks for: a trace, or a generated workload.
struct TraceChoice {
  // The options write to this object, so it must outlive them.
  std::vector<Option> Options();
  Option RequestsOption(std::string help);
  Option SeedOption(std::string help);
  // Takes the words that are not options. Throws UserError unless there is one trace or a pattern.
  void TakeOperands(const std::vector<std::string>& operands);

  std::string path;
  TraceFormat format = TraceFormat::kAuto;
  std::vector<Pattern> patterns;
  std::string name;  // for reports
  std::optional<uint64_t> requests;
  double warmup_share = 0.2;
  uint64_t seed = 1;
};

// A trace that is ready to be played.
struct LoadedTrace {
  Spool spool;
  uint64_t warmup_requests = 0;
  bool has_times = false;
  std::optional<double> sample_rate;  // of a recording
};

// Reads all of it, so that a bad line is found before any work is done. The rate paces a trace
// without times. Throws UserError.
LoadedTrace LoadTrace(const TraceChoice& choice, double requests_per_second);

}  // namespace sherwood::tools
