#include "server/settings/memcached_conf.h"

#include <fmt/format.h>

#include <sstream>
#include <utility>
#include <vector>

#include "server/settings/command_line.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// Debian's start script hands the lines to a shell, so quotes and backslashes work as they do
// there.
std::vector<std::string> SplitWords(std::string_view line, const std::string& place) {
  std::vector<std::string> words;
  bool in_word = false;
  char quote = 0;
  for (size_t i = 0; i < line.size() && (quote != 0 || line[i] != '#'); ++i) {
    const char c = line[i];
    if (quote == 0 && (c == ' ' || c == '\t')) {
      in_word = false;
      continue;
    }
    if (!std::exchange(in_word, true)) words.emplace_back();
    if (c == '\\' && quote == 0 && i + 1 < line.size()) {
      words.back() += line[++i];
    } else if (quote == 0 && (c == '"' || c == '\'')) {
      quote = c;
    } else if (c == quote) {
      quote = 0;
    } else {
      words.back() += c;
    }
  }
  if (quote != 0) RefuseAt(place, fmt::format("a {} is not closed; add the other one", quote));
  return words;
}

}  // namespace

Source ReadMemcachedConf(const FlagValue& file) {
  Source source;
  const std::string text = ReadTextFile(file.Path());
  if (Trim(text).empty()) source.empty_file = file.text;
  std::istringstream lines(text);
  std::string line;
  for (int number = 1; std::getline(lines, line); ++number) {
    const ArgumentOrigin origin{DirectoryOf(file.Path()), fmt::format("{}:{}", file.text, number)};
    if (line.find('\0') != std::string::npos) {
      RefuseAt(origin.file_and_line, "this is not text; save the file as UTF-8");
    }
    const std::vector<std::string> words = SplitWords(Trim(line), origin.file_and_line);
    if (words.empty()) continue;
    if (words[0].starts_with('-')) {
      ReadCommandLine(words, origin, source);
    } else if (words[0] == "logfile" && words.size() == 2) {
      source.Set(*FindFlag("log_file"), {{words[1], origin.directory}, origin.file_and_line});
    } else {
      RefuseAt(
          origin.file_and_line,
          Quoted(Trim(line)) + " is neither a flag nor `logfile FILE`; start a comment with #");
    }
  }
  source.values.erase("daemon");
  return source;
}

}  // namespace sherwood::server
