#include <fmt/core.h>

#include "base/user_error.h"
#include "tools/cli/trace_choice.h"
#include "tools/sim/commands.h"
#include "tools/trace/write_trace.h"
#include "tools/workload/generator.h"

namespace sherwood::tools {

void GenerateCommand(std::span<const std::string> words) {
  TraceChoice choice;
  std::string path = "-";
  CommandLine command_line(
      fmt::format("Usage: sherwood-sim generate [FLAG...] PATTERN...\n"
                  "Writes a generated workload as `key,size` CSV.\n\n{}",
                  kPatternHelp));
  command_line.Add("Flags",
                   {{"output", 'o', "FILE", "In place of standard output; FILE.zst is compressed",
                     [&](std::string_view text) { path = text; }},
                    choice.RequestsOption("How many (default: 2e6)"),
                    choice.SeedOption("The same seed gives the same requests (default: 1)")});
  for (const std::string& text : command_line.Parse(words)) ParsePatterns(text, choice.patterns);
  if (choice.patterns.empty()) throw UserError("name a pattern, such as zipf; --help lists them");
  Generator generator(choice.patterns, choice.requests.value_or(Generator::kDefaultRequests),
                      choice.seed);
  WriteTrace(generator, path);
}

}  // namespace sherwood::tools
