#pragma once

#include <gflags/gflags.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "server/settings/settings.h"

// The table of settings. A setting is one declaration in a flags_*.cc file, which gives it a long
// flag, a key in the config file and a line in --help:
//
//   SHERWOOD_FLAG(threads, 't', "NUM", "4", "Worker threads") {
//     settings.threads = ParseInt(value.text, 1, 1024);
//   }
//
// The letter is 0 for none. The placeholder is kSwitch for a flag that takes no value, and ends in
// ",..." for a list, to which repeats add. The body throws UserError for a bad value, and does not
// run for an empty one. Rules between settings go in conflicts.cc.

#define SHERWOOD_FLAG(...) SHERWOOD_DECLARE_FLAG(false, __VA_ARGS__)
// For a setting that Admin::Reload applies while serving.
#define SHERWOOD_LIVE_FLAG(...) SHERWOOD_DECLARE_FLAG(true, __VA_ARGS__)

#define SHERWOOD_DECLARE_FLAG(live, name, letter, placeholder, initial, help) \
  DEFINE_string(name, initial, help);                                         \
  static void Read_##name(const FlagValue&, Settings&);                       \
  [[maybe_unused]] static const bool kDeclared_##name =                       \
      DeclareFlag({#name, letter, placeholder, kSection, live, Read_##name}); \
  static void Read_##name([[maybe_unused]] const FlagValue& value,            \
                          [[maybe_unused]] Settings& settings)

namespace sherwood::server {

inline constexpr std::string_view kSwitch;

// Each flags_*.cc file names its own as kSection.
enum class FlagSection : uint8_t { kMemcached, kExtended, kSherwood, kRbc, kGroup };

struct FlagValue {
  std::string text;
  std::string directory;  // of the file that gave it, or the one that we started in

  // The text as an absolute path.
  std::string Path() const;
};

// What gflags does not record of a flag. gflags has its help, its default and its value.
struct Flag {
  const char* name = nullptr;  // with underscores
  char letter = 0;
  std::string_view placeholder;
  FlagSection section = FlagSection::kSherwood;
  bool live = false;
  void (*read)(const FlagValue& value, Settings& settings) = nullptr;

  bool is_switch() const { return placeholder.empty(); }
  bool is_list() const { return placeholder.ends_with(",..."); }
  // With dashes, and without the leading two.
  std::string LongName() const;
};

// For SHERWOOD_FLAG, before main.
bool DeclareFlag(const Flag& flag) noexcept;

// In each section, as declared.
std::span<const Flag> AllFlags();

// Takes dashes for underscores, and any case. Null if there is none.
const Flag* FindFlag(std::string_view name);
// The one that an unknown name was likely meant for, or null.
const Flag* NearestFlag(std::string_view name);

}  // namespace sherwood::server
