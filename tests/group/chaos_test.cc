// Runs real members under seeded schedules of delays, cuts, pauses and restarts.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <set>
#include <sstream>

#include "tests/group/test_group.h"

namespace sherwood::group {
namespace {

using namespace std::chrono_literals;

// The write of one value with all the reads that saw it. A history with unique values is
// linearizable unless two of these must each come before the other (Gibbons and Korach, 1997).
struct Lifetime {
  void Add(int began, int ended) {
    last_beginning = std::max(last_beginning, began);
    first_ending = std::min(first_ending, ended);
  }

  int last_beginning = 0;
  int first_ending = INT_MAX;
};

class Chaos {
 public:
  static constexpr size_t kSize = 3;

  Chaos(Consistency mode, unsigned seed) : group_(kSize, {.consistency = mode}), random_(seed) {
    group_.Heat(key_);
  }

  void Run(int steps) {
    for (int i = 0; i < steps; ++i, ++step_) {
      const size_t draw = Pick(1000);
      if (draw < 600) {
        group_.DeliverOne(Pick(kSize), Pick(kSize));
      } else if (draw < 970) {
        StepClient(clients_[Pick(clients_.size())]);
      } else if (draw < 999) {
        group_.Tick(std::chrono::milliseconds(Pick(40)));
        Heal();
      } else {
        InjectFault();
      }
    }
  }

  // What the members answer once all is well again.
  std::set<std::string> FinalAnswers() {
    for (size_t index = 0; index < kSize; ++index) group_[index].paused = false;
    for (int i = 0; i < 2000; ++i) Heal();
    group_.Pass(2500ms);  // for the writes that still wait
    std::set<std::string> answers;
    for (size_t index = 0; index < kSize; ++index) {
      answers.insert(group_.Ask(index, "get " + key_ + "\r\n"));
    }
    return answers;
  }

  std::string Violation() const {
    for (const auto& [a, first] : lifetimes_) {
      if (refused_.contains(a) && first.first_ending != INT_MAX) {
        return a + " was refused, yet read";
      }
      for (const auto& [b, second] : lifetimes_) {
        if (a < b && first.first_ending < second.last_beginning &&
            second.first_ending < first.last_beginning) {
          return std::string(a).append(" and ").append(b).append(" each replaced the other");
        }
      }
    }
    return swapped_twice_ ? "one CAS was swapped twice" : "";
  }

  uint64_t replica_reads() { return group_.replica_reads(1) + group_.replica_reads(2); }
  uint64_t coordinated_writes() {
    return group_.counters(1).all_peers_writes.value() +
           group_.counters(2).all_peers_writes.value();
  }

 private:
  struct Client {
    size_t member = 0;
    std::optional<protocol::TestClient> session;
    int began = 0;
    std::string writes;  // empty for a read
    bool swaps = false;
    std::string last_value;
    std::string last_cas;
  };

  size_t Pick(size_t count) { return random_() % count; }

  std::string NextCommand(Client& client) {
    const size_t draw = Pick(100);
    client.writes = draw < 88 ? "" : "v" + std::to_string(step_);
    client.swaps = draw >= 97 && !client.last_cas.empty();
    if (client.writes.empty()) return "gets " + key_ + "\r\n";
    lifetimes_[client.writes].Add(step_, INT_MAX);
    if (draw == 88) return Pick(4) == 0 ? "flush_all\r\n" : "delete " + key_ + "\r\n";
    if (!client.swaps) return protocol::SetCommand(key_, client.writes);
    return "cas " + key_ + " 0 0 " + std::to_string(client.writes.size()) + " " + client.last_cas +
           "\r\n" + client.writes + "\r\n";
  }

  void StepClient(Client& client) {
    std::string command;
    if (!client.session) {
      client.member = Pick(kSize);
      client.began = step_;
      client.session.emplace(*group_[client.member].worker);
      command = NextCommand(client);
    }
    const std::string reply = client.session->Send(command);
    if (client.session->waits()) return;
    client.session.reset();
    Record(client, reply);
  }

  void Record(Client& client, const std::string& reply) {
    if (reply.starts_with("VALUE")) {
      std::string skipped;
      std::istringstream(reply) >> skipped >> skipped >> skipped >> skipped >> client.last_cas >>
          client.last_value;
      lifetimes_.at(client.last_value).Add(client.began, step_);
    } else if (reply == "STORED\r\n" || reply == "DELETED\r\n" || reply == "OK\r\n") {
      lifetimes_[client.writes].Add(client.began, step_);
      if (!client.swaps) return;
      lifetimes_.at(client.last_value).Add(client.began, step_);
      swapped_twice_ |= !swapped_.insert(client.last_cas).second;
    } else if (reply == "EXISTS\r\n" || reply.find("nothing was changed") != std::string::npos) {
      refused_.insert(client.writes);
    }
  }

  void InjectFault() {
    const size_t a = Pick(kSize);
    const size_t b = (a + 1 + Pick(kSize - 1)) % kSize;
    const size_t kind = Pick(8);
    if (kind < 3) {
      group_.Hold(a, b);
    } else if (kind < 5) {
      group_[a].paused = true;
    } else if (kind < 7) {
      group_.Cut(a, b);
    } else {
      Crash(a);
    }
  }

  void Crash(size_t index) {
    for (Client& client : clients_) {
      if (client.member == index) client.session.reset();
    }
    group_.Restart(index);
  }

  // Each fault heals after a random time, which may be longer than a lease.
  void Heal() {
    const size_t a = Pick(kSize);
    const size_t b = Pick(kSize);
    if (Pick(4) == 0) group_.Hold(a, b, false);
    if (Pick(12) == 0) group_[a].paused = false;
    if (Pick(3) == 0 && group_.IsBroken(a, b)) group_.Unlink(a, b);
    if (a != b) group_.Link(a, b);
  }

  TestGroup group_;
  const std::string key_ = group_.KeyAt(0);
  std::mt19937 random_;
  int step_ = 1;
  std::array<Client, 8> clients_;
  std::map<std::string, Lifetime> lifetimes_;
  std::set<std::string> refused_;
  std::set<std::string> swapped_;
  bool swapped_twice_ = false;
};

constexpr int kSteps = 20'000;

// SHERWOOD_CHAOS_SEEDS asks for a longer search.
unsigned Seeds() {
  const char* const asked = std::getenv("SHERWOOD_CHAOS_SEEDS");
  return asked != nullptr ? static_cast<unsigned>(std::stoul(asked)) : 12;
}

TEST(GroupUnderChaos, StrongModeIsLinearizable) {
  uint64_t replica_reads = 0;
  uint64_t coordinated_writes = 0;
  for (unsigned seed = 0; seed < Seeds(); ++seed) {
    Chaos chaos(Consistency::kStrong, seed);
    chaos.Run(kSteps);
    ASSERT_EQ(chaos.Violation(), "") << "seed " << seed;
    ASSERT_THAT(chaos.FinalAnswers(), testing::SizeIs(1)) << "seed " << seed;
    replica_reads += chaos.replica_reads();
    coordinated_writes += chaos.coordinated_writes();
  }
  EXPECT_GT(replica_reads, 100 * Seeds());
  EXPECT_GT(coordinated_writes, Seeds());
}

TEST(GroupUnderChaos, EventualModeIsNotLinearizableButConverges) {
  unsigned violations = 0;
  for (unsigned seed = 0; seed < Seeds(); ++seed) {
    Chaos chaos(Consistency::kEventual, seed);
    chaos.Run(kSteps);
    violations += chaos.Violation().empty() ? 0 : 1;
    ASSERT_THAT(chaos.FinalAnswers(), testing::SizeIs(1)) << "seed " << seed;
  }
  EXPECT_GT(violations, Seeds() / 2);
}

}  // namespace
}  // namespace sherwood::group
