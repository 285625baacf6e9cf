// The policies in the real store, on workloads whose best answer is known.

#include <gtest/gtest.h>

#include <map>

#include "tests/controller/rig.h"

namespace sherwood::controller {
namespace {

constexpr Bytes kCacheBytes = 8 * kMiB;

// The miss ratio of `count` calls of `request`.
template <typename Request>
double MissRatioOf(int count, const Request& request) {
  int misses = 0;
  for (int i = 0; i < count; ++i) misses += request() ? 0 : 1;
  return static_cast<double>(misses) / count;
}

template <typename Request>
double SettledMissRatio(int count, const Request& request) {
  MissRatioOf(count, request);
  return MissRatioOf(count / 2, request);
}

TEST(Adaptive, KeepsMostOfALoopThatIsHalfAgainTheCache) {
  const auto miss_ratio = [](const std::string& policy) {
    Rig rig(kCacheBytes, {.policy = policy});
    int at = 0;
    return SettledMissRatio(80'000,
                            [&] { return rig.Request(std::to_string(++at % 12'500), 970); });
  };
  EXPECT_LT(miss_ratio("adaptive"), 0.45);
  EXPECT_EQ(miss_ratio("shared"), 1);
}

TEST(Adaptive, PrefersSmallItemsWithinOnePartition) {
  const auto miss_ratio = [](const std::string& policy) {
    Rig rig(kCacheBytes, {.policy = policy});
    return SettledMissRatio(100'000, [&] {
      const uint32_t key = rig.random() % 20'000;
      return rig.Request(std::to_string(key), key % 5 == 0 ? 8000 : 200);
    });
  };
  EXPECT_GT(miss_ratio("shared"), 0.7);
  EXPECT_LT(miss_ratio("adaptive"), 0.25);
  EXPECT_LT(miss_ratio("cliffhanger"), 0.3);
}

TEST(Adaptive, IsSteadyOnSteadyTraffic) {
  Rig rig(kCacheBytes, {});
  const auto request = [&] {
    const bool first = rig.random() % 3 == 0;
    return rig.Request((first ? "a:" : "b:") + std::to_string(rig.Popular(50'000)), 500);
  };
  MissRatioOf(400'000, request);
  const Bytes moved_before = rig.controller.Report(rig.now).moved_bytes;
  const double turnovers = MissRatioOf(200'000, request) * 200'000 * 540 / kCacheBytes;
  const Bytes moved = rig.controller.Report(rig.now).moved_bytes - moved_before;
  EXPECT_LT(static_cast<double>(moved) / turnovers, 0.02 * kCacheBytes);
}

TEST(Adaptive, FollowsAShiftToOtherPartitionsAndSizesWithinThreeTurnovers) {
  const auto traffic = [](Rig& rig, const std::string& letters, size_t bytes) {
    return [&rig, letters, bytes] {
      const size_t which = rig.random() % 3 == 0 ? 0 : 1;
      const int keys = static_cast<int>(3 * kCacheBytes / 2 / bytes);
      return rig.Request(letters.substr(which, 1) + ":" + std::to_string(rig.Popular(keys)), bytes);
    };
  };
  for (const auto& [from, to] : {std::pair<size_t, size_t>{200, 3000}, {3000, 200}}) {
    const auto after_three_turnovers = [&, to = to](Rig& rig) {
      const auto request = traffic(rig, "cd", to);
      for (Bytes stored = 0; stored < 3 * kCacheBytes;) stored += request() ? 0 : to + 40;
      return MissRatioOf(static_cast<int>(4 * kCacheBytes / to), request);
    };
    Rig fresh(kCacheBytes, {});
    Rig shifted(kCacheBytes, {});
    MissRatioOf(static_cast<int>(12 * kCacheBytes / from), traffic(shifted, "ab", from));
    EXPECT_LT(after_three_turnovers(shifted), 1.1 * after_three_turnovers(fresh)) << to;
  }
}

// Each key is read twice, after a delay that is spread around more than the cache holds.
TEST(Cliffhanger, ScalingBeatsPlainHillClimbingOnAGradualCliff) {
  const auto miss_ratio = [](bool scaling) {
    Rig rig(kCacheBytes,
            {.policy = "cliffhanger", .policy_options = {.cliffhanger_scaling = scaling}});
    std::normal_distribution<double> delay(12'000, 2500);
    std::multimap<double, int> second_reads;
    int at = 0;
    return SettledMissRatio(300'000, [&] {
      if (++at; !second_reads.empty() && second_reads.begin()->first <= at) {
        return rig.Request(std::to_string(second_reads.extract(second_reads.begin()).mapped()),
                           970);
      }
      second_reads.emplace(at + delay(rig.random), at);
      return rig.Request(std::to_string(at), 970);
    });
  };
  EXPECT_LT(miss_ratio(true), miss_ratio(false) - 0.03);
}

}  // namespace
}  // namespace sherwood::controller
