// Sherwood against itself, with ten times the items and with ten times the partitions.

#include "tools/bench/contest.h"

namespace sherwood::tools {
namespace {

constexpr double kNearFlat = 1.25;

// A cache that is nearly full, and the load on it: gets at first.
class SizedCache {
 public:
  SizedCache(const BenchSetup& setup, uint64_t items, int partitions)
      : server_(setup, setup.sherwood,
                {.memory_bytes = items * kBytesPerItem, .flags = {PartitionsFlag(partitions)}}),
        empty_bytes_(server_.process().ResidentBytes()),
        load_{.mix = {.keys = items, .prefixes = partitions},
              .depth = 32,
              .duration = setup.run_time} {
    server_.clients().Fill(load_.mix, items);
  }

  double Nanoseconds() { return 1e9 / server_.Rate(load_); }
  // Replacing the contents for the first time also clears the access bits that the gets set. A
  // timed run would get a small cache past that but not a large one, so do it for both here.
  void SwitchToEvictingSets() {
    load_.mix.first_new_key = load_.mix.keys;
    server_.clients().Fill(load_.mix, load_.mix.keys);
    load_.mix.first_new_key = 2 * load_.mix.keys;
    load_.mix.set_share = 1;
  }

  Bytes empty_bytes() const { return empty_bytes_; }
  double OverheadBytesPerItem(Bytes fixed_bytes) const {
    const auto bytes = static_cast<double>(server_.process().ResidentBytes() - fixed_bytes);
    return bytes / server_.Stats().Number("curr_items") -
           static_cast<double>(RequestMix::kKeyBytes + load_.mix.value_bytes);
  }

 private:
  // Room for an item, and a little more.
  static constexpr Bytes kBytesPerItem = 168;

  Contender server_;
  const Bytes empty_bytes_;
  Load load_;
};

void CompareSizes(const BenchSetup& setup, BenchReport& report, const std::string& name,
                  SizedCache&& large, std::string_view against, SizedCache&& small) {
  const auto line = [&](const char* what) {
    return Figure{.name = name + ", " + what, .against = against, .max_ratio = kNearFlat};
  };
  const auto compare = [&](const char* what) {
    report.Add(Alternate(
        setup.rounds, line(what), [&] { return large.Nanoseconds(); },
        [&] { return small.Nanoseconds(); }));
  };
  compare("ns a get");
  large.SwitchToEvictingSets();
  small.SwitchToEvictingSets();
  compare("ns a set that evicts");
  Figure overhead = line("overhead B an item");
  overhead.value = large.OverheadBytesPerItem(small.empty_bytes());
  overhead.other = small.OverheadBytesPerItem(small.empty_bytes());
  report.Add(overhead);
}

}  // namespace

void BenchScale(const BenchSetup& setup, BenchReport& report) {
  constexpr uint64_t kItems = 1'000'000;
  CompareSizes(setup, report, "10 M items", {setup, 10 * kItems, 4}, "1 M", {setup, kItems, 4});
  CompareSizes(setup, report, "300 partitions", {setup, kItems, 300}, "30", {setup, kItems, 30});
}

}  // namespace sherwood::tools
