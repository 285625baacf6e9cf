#pragma once

#include <fmt/core.h>
#include <gflags/gflags.h>

#include <chrono>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "server/settings/settings.h"

// The table of settings. A setting is one declaration in a flags_*.cc file, which gives it a long
// flag, a key in the config file and a line in --help:
//
//   SHERWOOD_FLAG(threads, 't', "NUM", "4", "Worker threads") {
//     settings.threads = ParseInt(value.text, 1, 1024);
//   }
//
// The arguments are the name, the letter (0 for none), the placeholder, the default and the help.
// The placeholder is kSwitch for a flag that takes no value, and ends in ",..." for a list, which
// grows when the flag is repeated. The body parses the given value or the default, and throws
// UserError for a bad one. It does not run for an empty value. Rules between settings go in
// conflicts.cc.
#define SHERWOOD_FLAG(name, letter, placeholder, initial, help)             \
  SHERWOOD_DECLARE_FLAG(name, letter, placeholder, initial, help, nullptr); \
  static void Read_##name([[maybe_unused]] const FlagValue& value,          \
                          [[maybe_unused]] Settings& settings)

// A live flag is one that SIGHUP reloads. Its second argument names the field of Settings that it
// sets, and a reload copies that field into the running settings. The body sees only that field,
// so it cannot set anything that a reload would miss:
//
//   SHERWOOD_LIVE_FLAG(record_sample, recording.sample_rate, 0, "SHARE", "0.01", "The share...") {
//     field = ParseShare(value.text, 1e-6, 1);
//   }
//
// The new value reaches all code that reads Admin::settings(), and the controller if the field is
// in Settings::controller. A component that keeps its own copy is updated in Admin::Apply.
#define SHERWOOD_LIVE_FLAG(name, path, letter, placeholder, initial, help)        \
  static bool Reload_##name(const Settings& loaded, Settings& running) {          \
    return std::exchange(running.path, loaded.path) != loaded.path;               \
  }                                                                               \
  SHERWOOD_DECLARE_FLAG(name, letter, placeholder, initial, help, Reload_##name); \
  static void ReadField_##name(const FlagValue&, decltype(Settings().path)&);     \
  static void Read_##name(const FlagValue& value, Settings& settings) {           \
    ReadField_##name(value, settings.path);                                       \
  }                                                                               \
  static void ReadField_##name(const FlagValue& value, decltype(Settings().path)& field)

#define SHERWOOD_DECLARE_FLAG(name, letter, placeholder, initial, help, reload) \
  DEFINE_string(name, initial, help);                                           \
  static void Read_##name(const FlagValue&, Settings&);                         \
  [[maybe_unused]] static const bool kDeclared_##name =                         \
      DeclareFlag({#name, letter, placeholder, kSection, Read_##name, reload})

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
  void (*read)(const FlagValue& value, Settings& settings) = nullptr;
  // Copies the flag's field, and returns whether that changed it. Null unless the flag is live.
  bool (*reload)(const Settings& loaded, Settings& running) = nullptr;

  bool is_live() const { return reload != nullptr; }
  bool is_switch() const { return placeholder.empty(); }
  bool is_list() const { return placeholder.ends_with(",..."); }
  // With dashes, and without the leading two.
  std::string LongName() const;
};

// Formats the default of a library's options struct, so that a flag need not repeat the value.
template <typename Value>
std::string DefaultText(Value value) {
  return fmt::format("{}", value);
}
template <typename Rep, typename Period>
std::string DefaultText(std::chrono::duration<Rep, Period> time) {
  return DefaultText(Duration(time).count());
}

// For SHERWOOD_FLAG, before main.
bool DeclareFlag(const Flag& flag) noexcept;

// In each section, as declared.
std::span<const Flag> AllFlags();

// Takes dashes for underscores, and any case. Null if there is none.
const Flag* FindFlag(std::string_view name);
// The one that an unknown name was likely meant for, or null.
const Flag* NearestFlag(std::string_view name);

}  // namespace sherwood::server
