#include "server/admin/start_gate.h"

#include <gtest/gtest.h>

namespace sherwood::server {
namespace {

TEST(StartGate, HoldsOnlySoManyRequestsThatProbesStillPass) {
  StartGate gate([](const HttpRequest& /*request*/, const HttpReply& reply) { reply({}); });
  std::vector<unsigned> statuses;
  const auto get = [&](const char* path) {
    gate.Handle({.path = path}, [&](const HttpResponse& got) { statuses.push_back(got.status); });
  };
  for (size_t i = 0; i <= StartGate::kMaxWaiting; ++i) get("/metrics");
  get("/healthz");
  get("/readyz");
  EXPECT_EQ(std::exchange(statuses, {}), (std::vector<unsigned>{503, 200, 503}));

  gate.Open();
  get("/readyz");
  EXPECT_EQ(statuses, std::vector<unsigned>(StartGate::kMaxWaiting + 1, 200));
}

}  // namespace
}  // namespace sherwood::server
