#include "server/dashboard/history.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace sherwood::server {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;

Instant AtSecond(double seconds) { return After(Instant(), Duration(seconds)); }

// Partition i is named "p<i>" and has i + 1 bytes.
controller::ControllerReport ReportOf(size_t partitions) {
  controller::ControllerReport report;
  for (size_t i = 0; i < partitions; ++i) {
    controller::PartitionReport& partition = report.partitions.emplace_back();
    partition.spec.name = "p" + std::to_string(i);
    partition.id = static_cast<PartitionId>(i);
    partition.allocated_bytes = i + 1;
  }
  return report;
}

std::vector<std::string> NamesIn(const HistoryView& view) {
  std::vector<std::string> names(view.partitions.size());
  std::ranges::transform(view.partitions, names.begin(), &HistoryView::Track::name);
  return names;
}

std::vector<uint64_t> HitsOf(const HistoryView::Track& track) {
  std::vector<uint64_t> hits(track.figures.size());
  std::ranges::transform(track.figures, hits.begin(), &HistoryFigures::hits);
  return hits;
}

class HistoryTest : public ::testing::Test {
 protected:
  void Add(const controller::ControllerReport& report) {
    history_.Add(report, AtSecond(++seconds_));
  }
  HistoryView All() const { return history_.View(AtSecond(0)); }

  History history_{AtSecond(0)};
  int seconds_ = 0;
};

TEST_F(HistoryTest, CountsAreThoseSinceTheSampleBefore) {
  controller::ControllerReport report = ReportOf(1);
  for (const uint64_t count : {10, 25, 25}) {
    report.partitions[0].stats.hits = report.moved_bytes = count;
    Add(report);
  }
  const HistoryView view = All();
  EXPECT_THAT(HitsOf(view.partitions.at(0)), ElementsAre(10, 15, 0));
  EXPECT_EQ(view.moments.at(1).moved_bytes, 15);
  EXPECT_EQ(view.moments.at(1).length, Duration(1));
}

TEST_F(HistoryTest, APartitionThatTakesOverAnIdCountsFromZero) {
  controller::ControllerReport report = ReportOf(1);
  for (const auto& [name, hits] : {std::pair{"a", 10}, {"a", 3}, {"b", 7}}) {
    report.partitions[0].spec.name = name;
    report.partitions[0].stats.hits = hits;
    Add(report);
  }
  const HistoryView view = All();
  ASSERT_THAT(NamesIn(view), ElementsAre("a", "b"));
  EXPECT_THAT(HitsOf(view.partitions[0]), ElementsAre(10, 3, 0));
  EXPECT_THAT(HitsOf(view.partitions[1]), ElementsAre(0, 0, 7));
}

TEST_F(HistoryTest, TheOldestSamplesGiveWay) {
  for (size_t i = 0; i < History::kMaxSamples + 5; ++i) Add(ReportOf(1));
  ASSERT_EQ(All().moments.size(), History::kMaxSamples);
  EXPECT_EQ(All().moments.front().when, AtSecond(6));
}

TEST_F(HistoryTest, AViewHoldsOnlyTheSamplesAndPartitionsOfItsPeriod) {
  for (const size_t partitions : {2, 1, 1}) Add(ReportOf(partitions));
  const HistoryView view = history_.View(AtSecond(1.5));
  EXPECT_EQ(view.moments.size(), 2);
  EXPECT_THAT(NamesIn(view), ElementsAre("p0"));
  EXPECT_TRUE(history_.View(AtSecond(3)).moments.empty());
}

TEST_F(HistoryTest, OfTenThousandTheLargestAreNamedAndNothingIsLost) {
  Add(ReportOf(10'000));
  const HistoryView view = All();
  EXPECT_THAT(NamesIn(view),
              ElementsAre("p9992", "p9993", "p9994", "p9995", "p9996", "p9997", "p9998", "p9999"));
  HistoryFigures all = view.others.at(0);
  for (const HistoryView::Track& track : view.partitions) all += track.figures.at(0);
  EXPECT_EQ(all.allocated_bytes, 10'000 * 10'001 / 2);
}

TEST_F(HistoryTest, ASmallPartitionThatHoldsUpRequestsIsNamedAtOnce) {
  controller::ControllerReport report = ReportOf(100);
  for (int i = 0; i < 300; ++i) Add(report);
  report.partitions[0].rbc = 5;
  Add(report);
  EXPECT_THAT(NamesIn(All()), Contains("p0"));
}

TEST_F(HistoryTest, APartitionWithNothingToShowIsLeftOut) {
  controller::ControllerReport report = ReportOf(2);
  report.partitions[0].allocated_bytes = 0;
  Add(report);
  EXPECT_THAT(NamesIn(All()), ElementsAre("p1"));
}

TEST_F(HistoryTest, ThousandsOfPartitionsAreSampledLessOften) {
  Add(ReportOf(1000));
  EXPECT_TRUE(history_.IsDue(AtSecond(2)));
  Add(ReportOf(10'000));
  EXPECT_FALSE(history_.IsDue(AtSecond(6)));
  EXPECT_TRUE(history_.IsDue(AtSecond(8)));
}

}  // namespace
}  // namespace sherwood::server
