#include "tools/cli/command_line.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "base/user_error.h"
#include "server/settings/settings.h"
#include "server/settings/usage.h"
#include "server/settings/words.h"

namespace sherwood::tools {
namespace {

std::string HelpLines(const Option& option) {
  constexpr size_t kIndent = 32;
  constexpr size_t kWidth = 100;
  std::string text;
  std::string line =
      fmt::format("  {}--{}{}{}", option.letter == 0 ? "    " : fmt::format("-{}, ", option.letter),
                  option.name, option.placeholder.empty() ? "" : "=", option.placeholder);
  bool first = true;
  for (const std::string& word : server::SplitList(option.help, " ")) {
    if (first ? line.size() >= kIndent : line.size() + word.size() >= kWidth) {
      text += std::exchange(line, {}) + "\n";
    }
    line.resize(std::max(line.size(), kIndent), ' ');
    line += " " + word;
    first = false;
  }
  return text + line + "\n";
}

}  // namespace

void CommandLine::Add(std::string heading, std::vector<Option> options) {
  sections_.push_back({std::move(heading), std::move(options)});
}

std::vector<std::string> CommandLine::Parse(std::span<const std::string> words) const {
  std::vector<std::string> operands;
  for (auto next = words.begin(); next != words.end();) {
    const std::string_view word = *next++;
    if (word == "-h" || word == "--help") throw server::EarlyExit(0, Help());
    if (word == "-V" || word == "--version") throw server::EarlyExit(0, server::VersionText());
    if (word == "--") {
      operands.insert(operands.end(), next, words.end());
      break;
    }
    if (word.size() < 2 || word.front() != '-') {
      operands.emplace_back(word);
      continue;
    }
    const bool is_long = word.starts_with("--");
    const std::string_view spelling = word.substr(0, is_long ? word.find('=') : 2);
    const Option& option = Find(spelling);
    try {
      if (word.size() > spelling.size()) {
        option.take(word.substr(spelling.size() + (is_long ? 1 : 0)));
      } else if (option.placeholder.empty()) {
        option.take("true");
      } else if (next != words.end()) {
        option.take(*next++);
      } else {
        throw UserError("needs a value");
      }
    } catch (const UserError& error) {
      throw UserError(fmt::format("{}: {}", spelling, error.what()));
    }
  }
  return operands;
}

const Option& CommandLine::Find(std::string_view spelling) const {
  const bool is_long = spelling.starts_with("--");
  std::string name(spelling.substr(2));
  std::ranges::replace(name, '_', '-');
  std::vector<std::string_view> names;
  for (const Section& section : sections_) {
    for (const Option& option : section.options) {
      if (is_long ? option.name == name : option.letter == spelling[1]) return option;
      names.push_back(option.name);
    }
  }
  const std::string_view nearest = is_long ? server::NearestName(name, names) : "";
  throw UserError(fmt::format(
      "there is no flag {}; {}", server::Quoted(spelling),
      nearest.empty() ? "--help lists them" : fmt::format("did you mean --{}?", nearest)));
}

void CommandLine::ParseFlagsOnly(std::span<const std::string> words) const {
  if (const auto operands = Parse(words); !operands.empty()) {
    throw UserError(
        fmt::format("unexpected {}; --help lists the flags", server::Quoted(operands.front())));
  }
}

std::string CommandLine::Help() const {
  std::string text = introduction_;
  for (const Section& section : sections_) {
    text += "\n" + section.heading + ":\n";
    for (const Option& option : section.options) {
      if (!option.help.empty()) text += HelpLines(option);
    }
  }
  text.pop_back();
  return text;
}

int RunProgram(std::string_view name, int argc, const char* const* argv,
               void (*program)(std::span<const std::string> words)) {
  try {
    program(server::Invocation::Of(argc, argv).arguments);
    if (std::fflush(stdout) != 0) throw UserError("cannot write to standard output");
    return 0;
  } catch (const std::exception& error) {
    const auto* early = dynamic_cast<const server::EarlyExit*>(&error);
    if (early != nullptr && early->code() == 0) {
      fmt::print("{}\n", error.what());
      return 0;
    }
    fmt::print(stderr, "{}: {}\n", name, error.what());
    return 1;
  }
}

}  // namespace sherwood::tools
