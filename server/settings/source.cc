#include "server/settings/source.h"

#include <sysexits.h>

#include <string_view>
#include <utility>

#include "base/user_error.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

int ExitCodeFor(const Flag& flag) {
  constexpr std::string_view kUsageErrors = "pmIB";
  return kUsageErrors.find(flag.letter) == std::string_view::npos ? 1 : EX_USAGE;
}

}  // namespace

void Source::Set(const Flag& flag, Given given) {
  given.value.text = std::string(Trim(given.value.text));
  if (given.value.text.find('\0') != std::string::npos) {
    RefuseAt(given.place, "the value holds a zero byte; remove it");
  }
  // An empty value unsets what a weaker source gave. For memcached's flags it is more likely a
  // shell variable that was not set, and `-l ""` must not open every interface.
  const bool may_be_empty = flag.section != FlagSection::kMemcached &&
                            gflags::GetCommandLineFlagInfoOrDie(flag.name).default_value.empty();
  if (given.value.text.empty() && !may_be_empty) {
    RefuseAt(given.place, "the value is empty; give one or leave the setting out",
             ExitCodeFor(flag));
  }
  Settings scratch;
  ReadFlag(flag, given, scratch);
  if (const Given* earlier = Find(flag.name); earlier != nullptr && flag.is_list()) {
    given.value.text = earlier->value.text + "," + given.value.text;
  }
  values[flag.name] = std::move(given);
}

void Source::Overlay(const Source& stronger) {
  for (const auto& [name, given] : stronger.values) values[name] = given;
  partitions.insert(partitions.end(), stronger.partitions.begin(), stronger.partitions.end());
  notes.insert(notes.end(), stronger.notes.begin(), stronger.notes.end());
  if (!stronger.empty_file.empty()) empty_file = stronger.empty_file;
}

const Given* Source::Find(const std::string& name) const {
  const auto found = values.find(name);
  return found == values.end() ? nullptr : &found->second;
}

void ReadFlag(const Flag& flag, const Given& given, Settings& settings) {
  if (given.value.text.empty()) return;
  try {
    flag.read(given.value, settings);
  } catch (const UserError& error) {
    RefuseAt(given.place, error.what(), ExitCodeFor(flag));
  }
}

void RefuseAt(const std::string& place, const std::string& cause, int code) {
  throw EarlyExit(code, place + ": " + cause);
}

std::string DirectoryOf(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

}  // namespace sherwood::server
