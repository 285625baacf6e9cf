// Large values that are received straight into the store.

#include <gmock/gmock.h>

#include "store/store_control.h"
#include "tests/protocol/test_server.h"
#include "tests/store/test_store.h"

namespace sherwood::protocol {
namespace {

constexpr size_t kFirstPacketBytes = 1400;

std::string StoredValue(TestServer& server, std::string_view key) {
  store::Accessor accessor(server.store);
  const store::Hit hit = accessor.Peek(accessor.MakeKey(key));
  return hit ? store::TestStore::ValueOf(*hit) : "none";
}

// Sends that much of the request as usual. True if the session then took the rest directly.
bool Stages(TestClient& client, std::string_view request, size_t first = kFirstPacketBytes) {
  EXPECT_EQ(client.Send(request.substr(0, first)), "");
  return client.ReceiveIntoStore(request.substr(first));
}

TEST(Staging, ValuesAroundEveryEdgeOfAPageArriveWholeInEachProtocol) {
  TestServer server;
  TestClient text(server);
  TestClient binary(server);
  for (size_t bytes = 5 * kPageBytes - 400; bytes < 5 * kPageBytes + 30; bytes += 3) {
    const std::string value = store::Pattern(bytes, bytes);
    const size_t first = 300 + bytes * 7919 % (bytes - 400);
    ASSERT_TRUE(Stages(text, SetCommand("t", value), first));
    ASSERT_EQ(text.Send(""), "STORED\r\n");
    const std::string meta = "ms bQ== " + std::to_string(bytes) + " b F7 E9 c\r\n" + value + "\r\n";
    ASSERT_TRUE(Stages(text, meta, first));
    ASSERT_EQ(text.Send(""), "HD c9\r\n");
    const std::string key(250, 'b');
    const TestPacket quiet_set{
        .opcode = 0x11, .extras = BigEndian(0, 8), .key = key, .value = value};
    ASSERT_TRUE(Stages(binary, quiet_set.Encode(), first));
    ASSERT_EQ(binary.Send(""), "");
    for (const std::string& each : {std::string("t"), std::string("m"), key}) {
      ASSERT_TRUE(StoredValue(server, each) == value) << each << " of " << bytes;
    }
  }
  EXPECT_LT(server.store.Stats().pages_in_use, 30);
}

TEST(Staging, ABadEndOrABrokenSocketFreesThePagesAndKeepsTheOldValue) {
  TestServer server;
  TestClient client(server);
  client.Send(SetCommand("k", "old"));
  const size_t pages = server.store.Stats().pages_in_use;
  std::string request = SetCommand("k", store::Pattern(1, 300'000));
  request.back() = 'x';
  ASSERT_TRUE(Stages(client, request));
  EXPECT_GT(server.store.Stats().pages_in_use, pages);
  EXPECT_EQ(client.Send(""), "CLIENT_ERROR bad data chunk\r\n");
  EXPECT_EQ(server.store.Stats().pages_in_use, pages);

  client.Send(request.substr(0, kFirstPacketBytes));
  ASSERT_TRUE(client.ReceiveIntoStore("too little"));
  EXPECT_EQ(server.store.Stats().pages_in_use, pages);
  EXPECT_EQ(StoredValue(server, "k"), "old");
}

TEST(Staging, AStoreThatMayBeRefusedTakesNoPagesAhead) {
  TestServer server;
  const std::string value = store::Pattern(1, 300'000) + "\r\n";
  for (const std::string line : {"add k 0 0 300000", "replace k 0 0 300000", "append k 0 0 300000",
                                 "cas k 0 0 300000 1", "ms k 300000 C1", "ms k 300000 MP"}) {
    TestClient client(server);
    EXPECT_FALSE(Stages(client, line + "\r\n" + value)) << line;
  }
  EXPECT_EQ(server.store.Stats().pages_in_use, 0);
}

TEST(Staging, AFullCacheEvictsForThePagesUnlessEvictionIsOff) {
  const std::string value = store::Pattern(1, 500'000);
  for (const bool evict : {true, false}) {
    TestServer server({}, evict);
    TestClient client(server);
    for (Bytes sent = 0; sent < server.store.limit_bytes(); sent += value.size()) {
      client.Send(SetCommand(std::to_string(sent), value));
    }
    const std::string request = SetCommand("k", value);
    ASSERT_EQ(Stages(client, request), evict);
    EXPECT_EQ(client.Send(evict ? "" : request.substr(kFirstPacketBytes)),
              evict ? "STORED\r\n" : "SERVER_ERROR out of memory storing object\r\n");
    EXPECT_EQ(StoredValue(server, "k") == value, evict);
    EXPECT_LE(server.store.Stats().pages_in_use * kPageBytes, server.store.limit_bytes());
  }
}

TEST(Staging, PagesComeFromAPartitionAtItsMaximumAndNeverExceedIt) {
  store::TestStore cache(16 * kMiB, 4);
  cache.Partition(
      {{store::TestStore::kA, 2 * kMiB, 0, 2 * kMiB}, {store::TestStore::kB, 14 * kMiB}});
  cache.Fill("b:", 0, 10'000, 1000);
  const std::string value = store::Pattern(1, 200'000);
  for (int i = 0; i < 100; ++i) {
    const std::string name = "a:" + std::to_string(i);
    const Key key = cache.accessor.MakeKey(name);
    store::StagedValue staged = cache.accessor.Stage(key, {.value = {value}});
    ASSERT_TRUE(staged);
    size_t offset = value.size() - staged.bytes();
    for (const std::span<char> place : staged.Places()) {
      offset += value.copy(place.data(), place.size(), offset);
    }
    cache.accessor.Write(key).Put({.value = {value}, .staged_pages = staged.pages()});
    EXPECT_FALSE(staged);
    EXPECT_TRUE(cache.Get(name) == value);
    EXPECT_LE(cache.UsedMiB(store::TestStore::kA), 2);
  }
  EXPECT_EQ(cache.CountHeld("b:", 0, 10'000), 10'000);
}

TEST(Staging, AValueThatIsLargeForTheCurrentLimitIsNotStaged) {
  store::TestStore cache(16 * kMiB, 4);
  const std::string value(500'000, 'v');
  EXPECT_TRUE(cache.accessor.Stage(cache.accessor.MakeKey("k"), {.value = {value}}));
  store::StoreControl(cache.store).SetLimit(4 * kMiB);
  EXPECT_FALSE(cache.accessor.Stage(cache.accessor.MakeKey("k"), {.value = {value}}));
  EXPECT_EQ(cache.store.Stats().pages_in_use, 0);
}

}  // namespace
}  // namespace sherwood::protocol
