#include "server/settings/command_line.h"

#include <fmt/format.h>
#include <getopt.h>

#include <algorithm>
#include <cctype>
#include <list>

#include "server/settings/extended_options.h"
#include "server/settings/usage.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// getopt's codes. A flag without a letter has kFirstFlag plus its position in the table.
constexpr int kNotAFlag = 1;
constexpr int kCheckConfig = 256;
constexpr int kFirstFlag = 257;

int CodeOf(const Flag& flag) {
  return flag.letter != 0 ? flag.letter : kFirstFlag + static_cast<int>(&flag - AllFlags().data());
}

const Flag* FlagWithCode(int code) {
  const auto found = std::ranges::find(AllFlags(), code, CodeOf);
  return found == AllFlags().end() ? nullptr : &*found;
}

// The table of flags in getopt_long's terms.
struct Grammar {
  Grammar() {
    for (const Flag& flag : AllFlags()) {
      if (flag.letter != 0)
        letters += fmt::format("{}{}", flag.letter, flag.is_switch() ? "" : ":");
      const int argument = flag.is_switch() ? optional_argument : required_argument;
      options.push_back(
          {names.emplace_back(flag.LongName()).c_str(), argument, nullptr, CodeOf(flag)});
      options.push_back({flag.name, argument, nullptr, CodeOf(flag)});
    }
    options.push_back({});
  }

  // A leading '-' makes getopt keep the arguments in order, and ':' silences its own messages.
  std::string letters = "-:hiVo:";
  std::list<std::string> names;
  std::vector<option> options = {{"help", no_argument, nullptr, 'h'},
                                 {"license", no_argument, nullptr, 'i'},
                                 {"version", no_argument, nullptr, 'V'},
                                 {"extended", required_argument, nullptr, 'o'},
                                 {"check-config", no_argument, nullptr, kCheckConfig}};
};

std::string UnknownFlagCause(std::string_view word) {
  const std::string_view name = word.substr(0, word.find('='));
  const Flag* nearest = NearestFlag(name.substr(2));
  if (nearest == nullptr)
    return fmt::format("there is no flag {}; --help lists them", Quoted(name));
  return fmt::format("there is no flag {}; did you mean --{}?", Quoted(name), nearest->LongName());
}

// Each -v adds one to the level so far.
std::string NextVerbosity(const Flag& flag, const Source& source) {
  Settings so_far;
  if (const Given* given = source.Find(flag.name)) ReadFlag(flag, *given, so_far);
  return std::to_string(so_far.verbosity + 1);
}

class FlagReader {
 public:
  FlagReader(const ArgumentOrigin& origin, Source& source) : origin_(origin), source_(source) {}

  // `word` is the argument that getopt was reading.
  void Take(int code, std::string_view word, const char* argument) {
    if (const Flag* flag = FlagWithCode(code)) return Set(*flag, word, argument);
    if (code == 'o') return ReadExtendedOptions({{argument, origin_.directory}, At("-o")}, source_);
    if (code == kNotAFlag) return Ignore(argument);
    if (code == ':') RefuseAt(At(word), "needs a value");
    if (code == '?') RefuseUnknown(word);
    if (!origin_.file_and_line.empty())
      RefuseAt(At(word), "belongs on the command line; remove it");
    if (code == 'h') throw EarlyExit(0, UsageText(origin_.program));
    if (code == 'i') throw EarlyExit(0, LicenseText());
    if (code == 'V') throw EarlyExit(0, VersionText(origin_.program));
    check_only_ = true;
  }

  // memcached ignores such arguments too, and container images pass the program's name as one.
  void Ignore(std::string_view word) {
    source_.notes.push_back(At(fmt::format("{} is not a flag, and has no effect", Quoted(word))));
  }

  bool check_only() const { return check_only_; }

 private:
  std::string At(std::string_view text) const {
    return fmt::format("{}{}{}", origin_.file_and_line, origin_.file_and_line.empty() ? "" : ": ",
                       text);
  }

  void Set(const Flag& flag, std::string_view word, const char* argument) {
    std::string text = argument != nullptr ? argument : "true";
    if (argument == nullptr && flag.letter == 'v') text = NextVerbosity(flag, source_);
    const std::string spelling =
        word.starts_with("--") ? "--" + flag.LongName() : fmt::format("-{}", flag.letter);
    source_.Set(flag, {{text, origin_.directory}, At(spelling)});
  }

  [[noreturn]] void RefuseUnknown(std::string_view word) const {
    if (word.starts_with("--")) {
      if (optopt != 0) RefuseAt(At(word), "takes no value");
      throw EarlyExit(1, At(UnknownFlagCause(word)));
    }
    const std::string letter = {'-', static_cast<char>(optopt)};
    throw EarlyExit(1, At(fmt::format("there is no flag {}; --help lists them",
                                      Quoted(std::isgraph(optopt & 0xff) != 0 ? letter : word))));
  }

  const ArgumentOrigin& origin_;
  Source& source_;
  bool check_only_ = false;
};

}  // namespace

bool ReadCommandLine(std::vector<std::string> words, const ArgumentOrigin& origin, Source& source) {
  words.insert(words.begin(), "sherwood");
  std::vector<char*> argv(words.size() + 1);
  std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });
  const int argc = static_cast<int>(words.size());

  const Grammar grammar;
  FlagReader reader(origin, source);
  optind = 0;  // makes getopt start afresh
  while (true) {
    const int position = std::max(optind, 1);
    // NOLINTNEXTLINE(concurrency-mt-unsafe): the header asks for one caller at a time.
    const int code =
        getopt_long(argc, argv.data(), grammar.letters.c_str(), grammar.options.data(), nullptr);
    if (code == -1) break;
    reader.Take(code, words[position], optarg);
  }
  for (int i = optind; i < argc; ++i) reader.Ignore(words[i]);
  return reader.check_only();
}

}  // namespace sherwood::server
