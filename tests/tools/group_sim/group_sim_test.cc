#include <gmock/gmock.h>

#include <cmath>

#include "base/user_error.h"
#include "tools/group_sim/group_study.h"
#include "tools/group_sim/queue_network.h"

// The expected figures are worked out from the default costs.

namespace sherwood::tools {
namespace {

using SimWrites = GroupDesign::Writes;
constexpr GroupDesign kErewBaseline{GroupDesign::Substrate::kErew};
constexpr GroupDesign kCrewBaseline{GroupDesign::Substrate::kCrew};

GroupDesign CachedDesign(SimWrites writes, bool is_strong) {
  return {GroupDesign::Substrate::kErew, writes, is_strong};
}

GroupDeployment SmallGroup(uint64_t keys, double write_share) {
  return {.servers = 4,
          .cores = 2,
          .keys = keys,
          .cached_keys = keys,
          .alpha = 0,
          .write_share = write_share,
          .clients_per_core = 32,
          .requests_per_client = 100};
}

void ExpectThroughput(const GroupDeployment& group, GroupDesign design, double ns_each) {
  EXPECT_NEAR(SimulateGroup(group, design).million_per_second * ns_each / 1000, 1, 0.03);
}

TEST(QueueNetwork, JobsWaitForServiceButNotForTravel) {
  QueueNetwork<char> network(2);
  network.Start(JobPath().Then(0, 10, 100).Then(1, 1), 'a');
  network.Start(JobPath().Then(0, 20).Then(1, 200), 'b');
  EXPECT_EQ(network.Finish(), 'b');
  EXPECT_EQ(network.now_ns(), 10 + 20 + 200);
  EXPECT_THAT(network.BusyNs(), testing::ElementsAre(30, 200));
  EXPECT_EQ(network.Finish(), 'a');
  EXPECT_EQ(network.now_ns(), 231);
}

TEST(GroupSim, ErewGoesAtThePaceOfTheHotKeysCore) {
  GroupDeployment group = SmallGroup(1, 0);
  // Every read costs it 100 ns, and the three in four from other servers two messages as well.
  ExpectThroughput(group, kErewBaseline, 100 + 0.75 * 2 * 50);
  group.informed_clients = true;
  ExpectThroughput(group, kErewBaseline, 100);
}

TEST(GroupSim, CrewGoesAtThePaceOfTheHotKeysNic) {
  // Three reads in four take a header and eight items out, at 5 bytes a nanosecond.
  ExpectThroughput(SmallGroup(1, 0), kCrewBaseline, 0.75 * (82 + 8 * 116) / 5);
}

TEST(GroupSim, OverTcpCrewSharesTheHotKeyAmongItsHomesCores) {
  GroupDeployment group = SmallGroup(1, 0);
  group.costs = GroupCosts::Tcp();
  group.informed_clients = true;
  ExpectThroughput(group, kCrewBaseline, (2 * 2000 + 120) / 2.0);
}

TEST(GroupSim, EveryCoreServesACachedKey) {
  ExpectThroughput(SmallGroup(1, 0), CachedDesign(SimWrites::kAllPeers, true), 120 / 8.0);
}

TEST(GroupSim, EachProtocolSendsItsOwnMessages) {
  GroupDeployment group = SmallGroup(1'000'000, 1);
  group.gbits = 0.008;  // a microsecond a byte
  group.requests_per_client = 40;
  const auto expect_bytes = [&](SimWrites writes, bool is_strong, double bytes) {
    SCOPED_TRACE(bytes);
    const GroupOutcome outcome = SimulateGroup(group, CachedDesign(writes, is_strong));
    EXPECT_GT(outcome.busiest_nic, 0.95);
    EXPECT_NEAR(outcome.million_per_second * bytes / group.servers, 1, 0.04);
  };
  const double updates = 3 * (82 + 16 + 5 + 100);
  const double invalidations_and_acks = 2 * 3 * (82 + 16 + 5);
  expect_bytes(SimWrites::kAllPeers, false, updates);
  expect_bytes(SimWrites::kAllPeers, true, updates + invalidations_and_acks);
  expect_bytes(SimWrites::kPrimaryTimestamp, false, updates + 0.75 * (82 + 16 + 82 + 5));
  expect_bytes(SimWrites::kPrimaryBroadcast, false, updates + 0.75 * (82 + 116 + 82));
}

TEST(GroupSim, PrimaryBroadcastPutsAKeysWritesOnOneNic) {
  GroupDeployment group = SmallGroup(1, 1);
  group.gbits = 1;
  ExpectThroughput(group, CachedDesign(SimWrites::kPrimaryBroadcast, false),
                   8 * (3 * 203 + 0.75 * 82));
}

TEST(GroupSim, ReadsWaitForWritesOnlyInStrongMode) {
  GroupDeployment group = SmallGroup(2, 0.2);
  group.requests_per_client = 20;
  for (const SimWrites writes :
       {SimWrites::kPrimaryBroadcast, SimWrites::kPrimaryTimestamp, SimWrites::kAllPeers}) {
    EXPECT_EQ(SimulateGroup(group, CachedDesign(writes, false)).waited, 0);
    EXPECT_GT(SimulateGroup(group, CachedDesign(writes, true)).waited, 0.5);
  }
}

TEST(GroupSim, TheCacheTakesZipfsShareOfTheRequests) {
  GroupDeployment group = SmallGroup(250'000'000, 0);
  group.cached_keys = 250'000;
  group.alpha = 0.99;
  // The sum of rank^-0.99, by Euler and Maclaurin.
  const auto weight = [](double ranks) { return 100 * std::pow(ranks, 0.01) - 99.4235; };
  EXPECT_NEAR(SimulateGroup(group, CachedDesign(SimWrites::kAllPeers, false)).cached,
              weight(250e3) / weight(250e6), 0.015);
}

TEST(GroupSim, TheSeedDecidesARun) {
  GroupDeployment group = SmallGroup(100, 0.1);
  group.requests_per_client = 10;
  const auto run = [&] {
    return SimulateGroup(group, CachedDesign(SimWrites::kAllPeers, true)).million_per_second;
  };
  const double first = run();
  EXPECT_EQ(run(), first);
  ++group.seed;
  EXPECT_NE(run(), first);
}

TEST(GroupSim, ARatioIsToTheBaselineOfTheSameDeployment) {
  std::vector<GroupTrial> trials = PlanGroupSweep(GroupSweep::kServers, {});
  for (size_t i = 0; i < trials.size(); ++i) {
    trials[i].outcome.million_per_second = static_cast<double>(i + 1);
  }
  EXPECT_THAT(GroupTable(trials).Csv(),
              testing::HasSubstr("\n40,40,1,EREW all-peers strong,8.00,1.60,"));
}

TEST(GroupSim, CostsAreSetByNameWithinBounds) {
  GroupCosts costs;
  SetGroupCost(costs, "value-bytes=40");
  EXPECT_EQ(costs.value_bytes, 40);
  for (const char* text : {"value-bytes", "value=1", "operation-ns=0", "latency-ns=nan"}) {
    EXPECT_THROW(SetGroupCost(costs, text), UserError) << text;
  }
}

}  // namespace
}  // namespace sherwood::tools
