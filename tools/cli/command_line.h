#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::tools {

struct Option {
  std::string name;  // with dashes, and without the leading two
  char letter = 0;
  std::string placeholder;  // empty for a switch, which is given "true"
  std::string help;         // empty keeps it out of --help
  // Throws a UserError for a bad value, to which the option's name is added.
  std::function<void(std::string_view)> take;
};

// The options of one program or subcommand, and its --help.
class CommandLine {
 public:
  explicit CommandLine(std::string introduction) : introduction_(std::move(introduction)) {}

  void Add(std::string heading, std::vector<Option> options);

  // Hands each option its value, and returns the other words. Throws UserError, or EarlyExit for
  // --help and --version.
  std::vector<std::string> Parse(std::span<const std::string> words) const;
  // The same, and refuses any other word.
  void ParseFlagsOnly(std::span<const std::string> words) const;

  std::string Help() const;

 private:
  struct Section {
    std::string heading;
    std::vector<Option> options;
  };

  const Option& Find(std::string_view spelling) const;

  std::string introduction_;
  std::vector<Section> sections_;
};

// The body of a main function: runs `program` on the words after the program's name, prints what
// it throws, and returns the exit code.
int RunProgram(std::string_view name, int argc, const char* const* argv,
               void (*program)(std::span<const std::string> words));

}  // namespace sherwood::tools
