#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "server/settings/flag.h"

namespace sherwood::server {

// A value, and where it was given, as an error message shows it: "-m" or "sherwood.toml:3:
// threads".
struct Given {
  FlagValue value;
  std::string place;
};

// A partition as a file gives it. Its sizes may be shares, so they are read once -m is known.
struct GivenPartition {
  std::string name;
  std::string place;
  std::vector<std::string> prefixes;
  std::vector<std::string> patterns;
  std::optional<Given> size;
  std::optional<Given> min;
  std::optional<Given> max;
  std::optional<Given> flash_max;
  std::optional<Given> compress;
};

// What the command line or one file says.
struct Source {
  // Checks the value and records it. A repeat replaces the value before it, or adds to a list.
  // Throws EarlyExit.
  void Set(const Flag& flag, Given given);
  // Overrides these values with those of `stronger`.
  void Overlay(const Source& stronger);
  // Null if the setting was not given.
  const Given* Find(const std::string& name) const;

  std::map<std::string, Given> values;
  std::vector<GivenPartition> partitions;
  std::vector<std::string> notes;
  std::string empty_file;  // the name of a source file that was empty, if any
};

// Runs the flag's body. Throws EarlyExit, with the code that memcached has for that flag.
void ReadFlag(const Flag& flag, const Given& given, Settings& settings);

// Throws EarlyExit with "place: cause".
[[noreturn]] void RefuseAt(const std::string& place, const std::string& cause, int code = 1);

// The directory of an absolute path.
std::string DirectoryOf(const std::string& path);

}  // namespace sherwood::server
