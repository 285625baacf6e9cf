#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/units.h"

namespace sherwood::tools {

// What every section of the benchmark is given.
struct BenchSetup {
  std::string sherwood;
  std::string peer = "memcached";
  // A further server to compare with, as a path or as a command line.
  std::string rival;
  std::string memtier = "memtier_benchmark";
  int rounds = 5;
  std::chrono::duration<double> run_time{0.7};
  Bytes move_memory_bytes = 8 * kGiB;
  // Where the section `flash` puts its files.
  std::string flash_directory = "/var/tmp";
  // The section `compress` cuts its values from this file.
  std::string text_file = "/var/lib/dpkg/status";
  // The client addresses of a group that is up. If empty, the section `group` starts its own.
  std::vector<std::string> group;
  // Sections start on the last of these. Servers run on the others.
  std::vector<int> cores;
};

// One line of the report.
struct Figure {
  std::string name;
  double value = 0;
  // What the value is compared with, in the same unit.
  std::string_view against;
  double other = 0;
  // Where runs were paired, the median of their ratios. Unset, it is value / other.
  std::optional<double> ratio;
  std::optional<double> min_ratio;
  std::optional<double> max_ratio;
  std::string note;
};

// Prints figures as they come, and remembers which missed their targets.
class BenchReport {
 public:
  static void Heading(std::string_view section, std::string_view text);
  static void Remark(std::string_view text);
  void Add(const Figure& figure);

  const std::vector<std::string>& missed() const { return missed_; }

 private:
  std::vector<std::string> missed_;
};

// The sections. Each throws UserError if it cannot measure.
void BenchWire(const BenchSetup& setup, BenchReport& report);
void BenchValues(const BenchSetup& setup, BenchReport& report);
void BenchSkew(const BenchSetup& setup, BenchReport& report);
void BenchTls(const BenchSetup& setup, BenchReport& report);
void BenchConnections(const BenchSetup& setup, BenchReport& report);
void BenchMemtier(const BenchSetup& setup, BenchReport& report);
void BenchThreads(const BenchSetup& setup, BenchReport& report);
void BenchWorkers(const BenchSetup& setup, BenchReport& report);
void BenchRival(const BenchSetup& setup, BenchReport& report);
void BenchLatency(const BenchSetup& setup, BenchReport& report);
void BenchMove(const BenchSetup& setup, BenchReport& report);
void BenchScale(const BenchSetup& setup, BenchReport& report);
void BenchFlash(const BenchSetup& setup, BenchReport& report);
void BenchCompression(const BenchSetup& setup, BenchReport& report);
void BenchGroup(const BenchSetup& setup, BenchReport& report);

}  // namespace sherwood::tools
