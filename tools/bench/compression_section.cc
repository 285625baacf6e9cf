// The section that sets Sherwood with --compress against Sherwood without it.

#include <fmt/core.h>

#include <fstream>
#include <iterator>
#include <thread>

#include "base/user_error.h"
#include "tools/bench/contest.h"

namespace sherwood::tools {
namespace {

constexpr int kPrefixes = RequestMix().prefixes;

class CompressionContest {
 public:
  CompressionContest(const BenchSetup& setup, BenchReport& report, const RequestMix& mix)
      : setup_(setup),
        report_(report),
        on_(setup, setup.sherwood, {.flags = {PartitionsFlag(kPrefixes), "--compress"}}),
        off_(setup, setup.sherwood, {.flags = {PartitionsFlag(kPrefixes)}}) {
    on_.clients().Fill(mix, mix.keys);
    off_.clients().Fill(mix, mix.keys);
  }

  void AwaitCompression(uint64_t items) const {
    for (int seconds = 0; Sum("compressed_items") < static_cast<double>(items); ++seconds) {
      if (seconds == 120)
        throw UserError("the text does not compress; name other text with --text");
      std::this_thread::sleep_for(std::chrono::seconds(1));
    }
  }

  // A first run lets the hot items become plain.
  void Compare(std::string name, Load load, std::optional<double> min_ratio) {
    load.duration = 4 * setup_.run_time;
    on_.Run(load);
    load.duration = setup_.run_time;
    const double hits_before = Sum("get_hits");
    const double expansions_before = Sum("expansions");
    Figure figure = Alternate(
        setup_.rounds, {.name = std::move(name), .against = "without", .min_ratio = min_ratio},
        [&] { return on_.Rate(load); }, [&] { return off_.Rate(load); });
    figure.note =
        fmt::format("{:.0f}% of hits expanded", 100 * (Sum("expansions") - expansions_before) /
                                                    (Sum("get_hits") - hits_before));
    report_.Add(figure);
  }

 private:
  double Sum(std::string_view field) const {
    const ServerStats stats = on_.Stats("partitions");
    double sum = 0;
    for (int i = 0; i < kPrefixes; ++i)
      sum += stats.Number(fmt::format("{}:{}", RequestMix::Prefix(i), field));
    return sum;
  }

  const BenchSetup& setup_;
  BenchReport& report_;
  Contender on_;
  Contender off_;
};

}  // namespace

void BenchCompression(const BenchSetup& setup, BenchReport& report) {
  std::ifstream file(setup.text_file);
  const std::string text(std::istreambuf_iterator<char>(file), {});
  if (text.empty())
    throw UserError(setup.text_file + " is missing or empty; name a file with --text");
  RequestMix mix{.keys = 250'000, .value_bytes = 860, .text = text};
  {
    CompressionContest contest(setup, report, mix);
    contest.AwaitCompression(mix.keys / 10 * 9);
    // The worst case: few items are read often enough to become plain.
    contest.Compare("even gets, no pipeline", {mix}, std::nullopt);
    contest.Compare("even gets, pipeline 32", {mix, 32}, std::nullopt);
    mix.zipf_alpha = 0.99;
    contest.Compare("Zipf 0.99 gets, no pipeline", {mix}, 0.9);
    contest.Compare("Zipf 0.99 gets, pipeline 32", {mix, 32}, std::nullopt);
  }
  mix.text = {};
  mix.set_share = 0.1;
  CompressionContest noise(setup, report, mix);
  noise.Compare("noise, 10% sets, no pipeline", {mix}, 0.95);
  noise.Compare("noise, 10% sets, pipeline 32", {mix, 32}, 0.95);
}

}  // namespace sherwood::tools
