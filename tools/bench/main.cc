#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <csignal>
#include <span>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/bench/bench.h"
#include "tools/bench/controller_section.h"
#include "tools/bench/subprocess.h"
#include "tools/cli/command_line.h"
#include "tools/cli/cores.h"

namespace sherwood::tools {
namespace {

constexpr std::string_view kBenchUsage = R"(Usage: sherwood-bench [FLAG...]
       sherwood-bench [--benchmark_filter=REGEX] [TRACE...]

Starts Sherwood and memcached on 127.0.0.1 and measures them side by side, in about 20 minutes.
The second form runs only the section `controller`, and checks miss curves against each TRACE.

)";

struct Section {
  std::string_view name;
  std::string_view heading;
  void (*run)(const BenchSetup&, BenchReport&);
};

constexpr std::array kSections = {
    Section{"wire", "100 B values; requests per second of server CPU", BenchWire},
    Section{"values", "larger values; requests per second of server CPU", BenchValues},
    Section{"skew", "popular keys; requests per second of server CPU", BenchSkew},
    Section{"tls", "requests per second of server CPU", BenchTls},
    Section{"connections", "requests per second of server CPU", BenchConnections},
    Section{"memtier", "one set to ten gets; requests", BenchMemtier},
    Section{"threads", "the store alone; operations per second", BenchThreads},
    Section{"workers", "-t 4; requests per second of server CPU, unless named", BenchWorkers},
    Section{"rival", "against --rival; requests per second of server CPU", BenchRival},
    Section{"latency", "hits at 15,000 requests a second; microseconds", BenchLatency},
    Section{"move", "memory from one partition to another; milliseconds", BenchMove},
    Section{"scale", "ten times as much; server CPU and resident memory", BenchScale},
    Section{"flash", "a disk of ten times -m, beside extstore", BenchFlash},
    Section{"compress", "values of 860 B; requests per second of server CPU", BenchCompression},
    Section{"group", "Zipf 0.99, 1% sets; the busiest server's ns of CPU a request", BenchGroup},
    Section{"controller", "the time of a round",
            [](const BenchSetup&, BenchReport&) { BenchController({}, {}); }},
};

std::string SectionNames() {
  std::vector<std::string_view> names(kSections.size());
  std::ranges::transform(kSections, names.begin(), &Section::name);
  return fmt::format("{}", fmt::join(names, ", "));
}

std::vector<Section> ChooseSections(std::string_view list) {
  std::vector<Section> chosen;
  for (const std::string& name : server::SplitList(list)) {
    const auto* const found = std::ranges::find(kSections, name, &Section::name);
    if (found == kSections.end()) {
      throw UserError(
          fmt::format("{} is no section; choose from {}", server::Quoted(name), SectionNames()));
    }
    chosen.push_back(*found);
  }
  if (chosen.empty()) throw UserError("name a section: " + SectionNames());
  return chosen;
}

std::string DaemonBesideThisProgram() {
  std::string path(PATH_MAX, '\0');
  path.resize(std::max<ssize_t>(readlink("/proc/self/exe", path.data(), path.size()), 0));
  return path.substr(0, path.rfind('/') + 1) + "sherwood";
}

std::vector<Option> BenchOptions(BenchSetup& setup, std::vector<Section>& sections) {
  return {
      {"only", 0, "SECTION,...", "Run only these: " + SectionNames(),
       [&](std::string_view text) { sections = ChooseSections(text); }},
      {"memcached", 0, "PATH", "The peer (default: memcached on the PATH)",
       [&](std::string_view text) { setup.peer = text; }},
      {"rival", 0, "COMMAND",
       "A further server that speaks the text protocol. Unless it takes memcached's flags, give "
       "its "
       "command line, with {port}, {workers} and {mib} where those belong",
       [&](std::string_view text) { setup.rival = text; }},
      {"sherwood", 0, "PATH", "The daemon (default: the one beside this program)",
       [&](std::string_view text) { setup.sherwood = text; }},
      {"memtier", 0, "PATH", "memtier_benchmark (default: the one on the PATH, if any)",
       [&](std::string_view text) { setup.memtier = text; }},
      {"rounds", 0, "NUM", "Pairs of runs behind each figure (default: 5)",
       [&](std::string_view text) { setup.rounds = server::ParseInt(text, 1, 1000); }},
      {"run-time", 0, "SECONDS", "The length of a run (default: 0.7)",
       [&](std::string_view text) {
         setup.run_time = std::chrono::duration<double>(server::ParseSeconds(text, 0.01, 60));
       }},
      {"move-memory", 0, "SIZE", "The cache of the section `move` (default: 8g)",
       [&](std::string_view text) {
         setup.move_memory_bytes = server::ParseSize(text, kMiB, 256 * kMiB, server::kMaxSizeBytes);
       }},
      {"flash-directory", 0, "PATH", "Where the section `flash` puts its files (default: /var/tmp)",
       [&](std::string_view text) { setup.flash_directory = text; }},
      {"text", 0, "FILE", "Real text for the section `compress` (default: /var/lib/dpkg/status)",
       [&](std::string_view text) { setup.text_file = text; }},
      {"group", 0, "HOST:PORT,...",
       "Run only the section `group`, on these servers' group. It stores a million keys there",
       [&](std::string_view text) {
         setup.group = server::SplitList(text);
         if (setup.group.empty()) throw UserError("give the client address of each server");
         sections = ChooseSections("group");
       }},
  };
}

// A section that fails does not cost the others their figures.
void RunSections(const BenchSetup& setup, std::span<const Section> sections) {
  for (const std::string& program : {setup.sherwood, setup.peer}) {
    const std::optional<std::string> version = OutputOf({program, "-V"});
    fmt::print("{}: {}\n", program, version ? server::Trim(*version) : "not found");
  }
  const OnCores client_core(std::span(setup.cores).last(1));
  BenchReport report;
  std::vector<std::string_view> failed;
  for (const Section& section : sections) {
    BenchReport::Heading(section.name, section.heading);
    try {
      section.run(setup, report);
    } catch (const UserError& error) {
      BenchReport::Remark(fmt::format("failed: {}", error.what()));
      failed.push_back(section.name);
    }
  }
  if (!report.missed().empty()) fmt::print("\nMissed: {}\n", fmt::join(report.missed(), "; "));
  if (!failed.empty())
    throw UserError(fmt::format("could not measure {}", fmt::join(failed, ", ")));
}

void Bench(std::span<const std::string> all_words) {
  std::vector<std::string> words;
  std::vector<std::string> google_flags;
  for (const std::string& word : all_words) {
    (word.starts_with("--benchmark_") ? google_flags : words).push_back(word);
  }
  BenchSetup setup{.sherwood = DaemonBesideThisProgram(), .cores = AllowedCores()};
  std::vector<Section> sections(kSections.begin(), kSections.end());
  CommandLine command_line{std::string(kBenchUsage)};
  command_line.Add("Flags", BenchOptions(setup, sections));
  const std::vector<std::string> traces = command_line.Parse(words);
  if (!traces.empty() || !google_flags.empty()) {
    if (traces.size() == words.size()) return BenchController(google_flags, traces);
    throw UserError("a TRACE or a --benchmark_ flag goes with no other flag; see --help");
  }
  if (setup.cores.size() < 2) throw UserError("this needs two cores: one to serve and one to ask");
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  RunSections(setup, sections);
}

}  // namespace
}  // namespace sherwood::tools

int main(int argc, char** argv) {
  return sherwood::tools::RunProgram("sherwood-bench", argc, argv, sherwood::tools::Bench);
}
