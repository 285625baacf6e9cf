#include "tools/cli/command_line.h"
#include "tools/sim/commands.h"

namespace sherwood::tools {
namespace {

void Dispatch(std::span<const std::string> words) {
  const std::string first = words.empty() ? "" : words.front();
  if (first == "generate") return GenerateCommand(words.subspan(1));
  if (first == "group") return GroupCommand(words.subspan(1));
  if (first == "service") return ServiceCommand(words.subspan(1));
  CompareCommand(words.subspan(first == "compare" ? 1 : 0));
}

}  // namespace
}  // namespace sherwood::tools

int main(int argc, char** argv) {
  return sherwood::tools::RunProgram("sherwood-sim", argc, argv, sherwood::tools::Dispatch);
}
