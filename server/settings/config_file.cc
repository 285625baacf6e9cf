#include "server/settings/config_file.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <utility>
#include <vector>

#include "server/settings/extended_options.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

constexpr std::string_view kReplacementCharacter = "\xEF\xBF\xBD";

// Accepts two harmless things that TOML forbids: a comment in a legacy code page, and no-break
// spaces pasted from a web page. Bytes that are not UTF-8 become U+FFFD, so that RequireUtf8 can
// still reject them in a key or a value.
std::string Sanitized(std::string_view text) {
  namespace utf = boost::locale::utf;
  std::string sanitized;
  bool past_a_quote = false;
  for (const auto* next = text.begin(); next != text.end();) {
    const auto* start = next;
    const utf::code_point c = utf::utf_traits<char>::decode(next, text.end());
    past_a_quote = c != '\n' && (past_a_quote || c == '"' || c == '\'');
    if (c == utf::illegal || c == utf::incomplete) {
      sanitized += kReplacementCharacter;
      next = start + 1;
    } else if (c == 0xA0 && !past_a_quote) {
      sanitized += ' ';
    } else {
      sanitized.append(start, next);
    }
  }
  return sanitized;
}

std::string RequireUtf8(std::string_view text, const std::string& place) {
  if (text.find(kReplacementCharacter) == std::string_view::npos) return std::string(text);
  RefuseAt(place, "this text is not UTF-8; save the file as UTF-8");
}

struct Entry {
  std::string key;
  const toml::node* node = nullptr;
  std::string place;
};

class TomlReader {
 public:
  explicit TomlReader(const FlagValue& file)
      : name_(file.text), directory_(DirectoryOf(file.Path())) {}

  Source Read(std::string_view text) && {
    for (const toml::table root = Parse(text); const Entry& entry : Entries(root)) {
      const std::string key = Lowercase(entry.key);
      const bool has_tables = entry.node->is_table() || entry.node->is_array_of_tables();
      if (key == "partition" || (key == "partitions" && has_tables)) {
        ReadPartitions(entry);
      } else if (has_tables) {
        RefuseAt(entry.place, "the only tables are [partition.NAME]; put settings above the first");
      } else if (key == "extended") {
        ReadExtendedOptions(List(entry), source_);
      } else {
        ReadSetting(entry);
      }
    }
    if (Trim(text).empty()) source_.empty_file = name_;
    return std::move(source_);
  }

 private:
  toml::table Parse(std::string_view text) const {
    try {
      return toml::parse(Sanitized(text));
    } catch (const toml::parse_error& error) {
      RefuseAt(Line(error.source()),
               fmt::format(R"({}; write key = value, with text in quotes, as in size = "64MiB")",
                           error.description()));
    }
  }

  std::string Line(const toml::source_region& region) const {
    return fmt::format("{}:{}", name_, region.begin.line);
  }

  // In the file's order; toml++ sorts them by key.
  std::vector<Entry> Entries(const toml::table& table) const {
    std::vector<Entry> entries;
    for (const auto& [key, node] : table) {
      entries.push_back({RequireUtf8(key, Line(key.source())), &node,
                         fmt::format("{}: {}", Line(key.source()), key.str())});
    }
    std::ranges::sort(entries, {}, [](const Entry& entry) { return entry.node->source().begin; });
    return entries;
  }

  static std::string Text(const toml::node& node, const std::string& place) {
    if (const auto* text = node.as_string()) return RequireUtf8(text->get(), place);
    if (const auto* truth = node.as_boolean()) return truth->get() ? "true" : "false";
    // Keep the decimal point, so that 1.000 is not read as an integer.
    if (const auto* real = node.as_floating_point()) return fmt::format("{:#}", real->get());
    if (const auto* whole = node.as_integer()) {
      const bool octal = whole->flags() == toml::value_flags::format_as_octal;
      return octal ? fmt::format("0o{:o}", whole->get()) : std::to_string(whole->get());
    }
    RefuseAt(place, "takes one value: a number, true, false, or text in quotes");
  }

  static std::vector<std::string> Texts(const Entry& entry) {
    const toml::array* array = entry.node->as_array();
    if (array == nullptr) return {Text(*entry.node, entry.place)};
    std::vector<std::string> texts;
    for (const toml::node& element : *array) texts.push_back(Text(element, entry.place));
    return texts;
  }

  Given One(const Entry& entry) const {
    return {{Text(*entry.node, entry.place), directory_}, entry.place};
  }

  Given List(const Entry& entry) const {
    return {{fmt::format("{}", fmt::join(Texts(entry), ",")), directory_}, entry.place};
  }

  void ReadSetting(const Entry& entry) {
    const Flag* flag = FindFlag(entry.key);
    if (flag == nullptr) {
      const Flag* nearest = NearestFlag(entry.key);
      RefuseAt(entry.place,
               nearest != nullptr
                   ? fmt::format("there is no such setting; did you mean {}?", nearest->name)
                   : "there is no such setting; the keys are the long flags of --help");
    }
    if (flag == FindFlag("config"))
      RefuseAt(entry.place, "one config file cannot name another; remove it");
    if (const Given* earlier = source_.Find(flag->name)) {
      RefuseAt(entry.place, fmt::format("it is already set ({}); keep one", earlier->place));
    }
    source_.Set(*flag, flag->is_list() ? List(entry) : One(entry));
  }

  // [partition.NAME] tables, or [[partition]] tables that each have a name.
  void ReadPartitions(const Entry& entry) {
    if (const toml::table* by_name = entry.node->as_table()) {
      for (const Entry& named : Entries(*by_name)) ReadPartition(named.key, *named.node);
    } else if (entry.node->is_array_of_tables()) {
      for (const toml::node& node : *entry.node->as_array()) ReadPartition("", node);
    } else {
      RefuseAt(entry.place, "write a [partition.NAME] table, or partitions = [\"NAME\"]");
    }
  }

  void ReadPartition(const std::string& name, const toml::node& node) {
    GivenPartition partition{.name = name, .place = Line(node.source())};
    if (!node.is_table()) RefuseAt(partition.place, "a partition's keys go under [partition.NAME]");
    for (const Entry& entry : Entries(*node.as_table())) ReadPartitionKey(entry, partition);
    source_.partitions.push_back(std::move(partition));
  }

  void ReadPartitionKey(const Entry& entry, GivenPartition& partition) const {
    const std::string key = Lowercase(entry.key);
    const auto set_once = [&](std::optional<Given>& size) {
      if (size) RefuseAt(entry.place, fmt::format("it is already set ({}); keep one", size->place));
      size = One(entry);
    };
    if (key == "name" && partition.name.empty()) {
      partition.name = One(entry).value.text;
    } else if (key == "prefixes" || key == "prefix") {
      std::ranges::move(Texts(entry), std::back_inserter(partition.prefixes));
    } else if (key == "patterns" || key == "pattern") {
      std::ranges::move(Texts(entry), std::back_inserter(partition.patterns));
    } else if (key == "size") {
      set_once(partition.size);
    } else if (key == "min" || key == "minimum") {
      set_once(partition.min);
    } else if (key == "max" || key == "maximum") {
      set_once(partition.max);
    } else if (key == "flash_max" || key == "flash-max") {
      set_once(partition.flash_max);
    } else if (key == "compress") {
      set_once(partition.compress);
    } else if (entry.node->is_table()) {
      RefuseAt(entry.place, "a name with a dot needs quotes, as in [partition.\"a.b\"]");
    } else if (FindFlag(key) != nullptr) {
      RefuseAt(entry.place, "this setting is the server's; move it above the first table");
    } else {
      RefuseAt(entry.place,
               "a partition has only prefixes, patterns, size, min, max, flash_max and compress");
    }
  }

  std::string name_;
  std::string directory_;
  Source source_;
};

}  // namespace

Source ReadConfigFile(const FlagValue& file) {
  return TomlReader(file).Read(ReadTextFile(file.Path()));
}

}  // namespace sherwood::server
