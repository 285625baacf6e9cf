#include "server/settings/usage.h"

#include <fmt/format.h>

#include "protocol/wire/options.h"
#include "server/settings/flag.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

constexpr std::string_view kOwnVersion = "sherwood " SHERWOOD_VERSION;
constexpr std::string_view kMemcachedName = "memcached";

std::string Entry(std::string_view spelling, std::string_view help) {
  constexpr size_t kIndent = 33;
  constexpr size_t kWidth = 100;
  std::string text;
  std::string line = fmt::format("  {:{}}", spelling, kIndent - 2);
  for (const std::string& word : SplitList(help, " ")) {
    if (line.size() + 1 + word.size() > kWidth) {
      text += line + "\n";
      line.assign(kIndent, ' ');
    }
    line += " " + word;
  }
  return text + line + "\n";
}

std::string Spelling(const Flag& flag) {
  const std::string value = flag.is_switch() ? "" : fmt::format("={}", flag.placeholder);
  if (flag.section == FlagSection::kExtended) return flag.name + value;
  const std::string letter = flag.letter != 0 ? fmt::format("-{}, ", flag.letter) : "";
  return fmt::format("{}--{}{}", letter, flag.LongName(), value);
}

std::string Entries(FlagSection section) {
  std::string text;
  for (const Flag& flag : AllFlags()) {
    if (flag.section != section) continue;
    const gflags::CommandLineFlagInfo info = gflags::GetCommandLineFlagInfoOrDie(flag.name);
    const bool has_default = !flag.is_switch() && !info.default_value.empty();
    text += Entry(Spelling(flag),
                  info.description + (has_default ? " (default: " + info.default_value + ")" : ""));
  }
  return text;
}

}  // namespace

std::string UsageText(std::string_view program) {
  std::string title = VersionText(program);
  if (program == kMemcachedName) title += fmt::format("\n{}", kOwnVersion);
  return fmt::format(
      "{}\n"
      "A memcached replacement that moves memory between backends while it serves.\n"
      "To see its dashboard, add --admin=9150 and open http://127.0.0.1:9150/.\n\n"
      "Usage: sherwood [FLAG]...\n\n"
      "memcached's flags:\n{}{}{}{}{}\n"
      "Options for -o. Those that only tune memcached's internals are taken too, with no effect:\n"
      "{}\n"
      "Sherwood's flags:\n{}{}\n"
      "Request blocking counts (RBC), by which policies lower tail latency:\n{}\n"
      "A group of servers, in which each holds the hottest keys:\n{}\n"
      "Policies: {}.\n"
      "A long flag or an option is also a key of the config file, which the command line beats.",
      title, Entries(FlagSection::kMemcached),
      Entry("-o, --extended=OPTION,...", "The options below"), Entry("-h, --help", "Print this"),
      Entry("-V, --version", "Print the version"), Entry("-i, --license", "Print the license"),
      Entries(FlagSection::kExtended), Entries(FlagSection::kSherwood),
      Entry("--check-config",
            "Check the settings, and the files and addresses that they name, then exit"),
      Entries(FlagSection::kRbc), Entries(FlagSection::kGroup),
      fmt::join(policies::PolicyNames(), ", "));
}

std::string VersionText(std::string_view program) {
  if (program != kMemcachedName) return std::string(kOwnVersion);
  return fmt::format("{} {}", kMemcachedName, protocol::kProtocolVersion);
}

std::string LicenseText() {
  constexpr std::string_view kLicense =
#include "server/settings/license.inc"
      ;
  return fmt::format("{}\n\n{}", kOwnVersion, Trim(kLicense));
}

}  // namespace sherwood::server
