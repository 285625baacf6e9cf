#include "server/restart/cache_image.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "server/restart/block_file.h"
#include "server/restart/record_stream.h"

namespace sherwood::server {
namespace {

using ::testing::ElementsAre;

constexpr int64_t kDate = 1'800'000'000;

Descriptor FileOf(std::string_view bytes) {
  Descriptor file(memfd_create("cache-image", MFD_CLOEXEC));
  EXPECT_TRUE(file.WriteAll(bytes));
  return file;
}

// A cache whose clock has nothing to do with the date, as after a jump of the wall clock.
struct Cache {
  explicit Cache(Seconds now = 5000, Bytes memory_bytes = 8 * kMiB, int shards = 1)
      : store({.memory_bytes = memory_bytes,
               .max_item_bytes = 1,
               .threads = shards,
               .min_shard_bytes = memory_bytes / shards,
               .hash_seed = now,
               .now = now}) {}

  void Put(std::string_view key, const store::NewItem& item) {
    ASSERT_EQ(accessor.Write(accessor.MakeKey(key)).Put(item), store::PutResult::kStored);
  }
  store::Hit Peek(std::string_view key) { return accessor.Peek(accessor.MakeKey(key)); }
  std::string Value(std::string_view key) {
    const store::Hit hit = Peek(key);
    if (!hit) return "(missing)";
    std::string value(hit->value_bytes(), '\0');
    hit->CopyValue(value.data());
    return value;
  }

  std::string Save() {
    const Descriptor file = FileOf("");
    WriteCacheImage({store, controller, kDate}, file, options);
    std::string bytes(lseek(file.get(), 0, SEEK_END), '\0');
    EXPECT_EQ(pread(file.get(), bytes.data(), bytes.size(), 0), bytes.size());
    return bytes;
  }
  uint64_t Load(const Descriptor& file, int64_t date = kDate, Bytes max_item_bytes = kMiB) {
    return ReadCacheImage(file, {store, controller, date, max_item_bytes}, options);
  }

  ImageOptions options{.threads = 3};
  store::Store store;
  controller::Controller controller{store, {}, {}};
  store::Accessor accessor{store};
};

TEST(CacheImage, TimeSpentDownCountsAgainstLifetimes) {
  Cache before;
  before.Put("short", {.value = {"v"}, .expiry = 5060});
  before.Put("long", {.value = {"v"}, .expiry = 5100});
  before.Put("endless", {.value = {"v"}});
  Cache after(70);
  after.Load(FileOf(before.Save()), kDate + 60);
  EXPECT_FALSE(after.Peek("short"));
  EXPECT_EQ(after.Peek("long")->expiry(), 70 + 40);
  EXPECT_EQ(after.Peek("endless")->expiry(), kNeverExpires);
}

TEST(CacheImage, AClockThatWentBackLengthensNoLifetime) {
  Cache before;
  before.Put("k", {.value = {"v"}, .expiry = 5100});
  Cache after(70);
  after.Load(FileOf(before.Save()), kDate - 86400);
  EXPECT_EQ(after.Peek("k")->expiry(), 70 + 100);
}

TEST(CacheImage, AFlushThatWasWaitingHappensOnItsDate) {
  Cache before;
  before.Put("k", {.value = {"v"}});
  before.store.FlushAll(5030);
  const Descriptor file = FileOf(before.Save());

  Cache early(70);
  early.Load(file, kDate + 10);
  EXPECT_TRUE(early.Peek("k"));
  EXPECT_EQ(early.store.pending_flush(), 70 + 20);
  Cache late(70);
  late.Load(file, kDate + 30);
  EXPECT_FALSE(late.Peek("k"));
}

TEST(CacheImage, TheCasOfADeletedItemIsNotGivenOutAgain) {
  Cache before;
  before.Put("k", {.value = {"v"}});
  const uint64_t old_cas = before.Peek("k")->cas();
  before.accessor.Write(before.accessor.MakeKey("k")).Remove();
  Cache after;
  after.Load(FileOf(before.Save()));
  after.Put("k", {.value = {"w"}});
  EXPECT_GT(after.Peek("k")->cas(), old_cas);
}

TEST(CacheImage, AValueOverALoweredSizeLimitIsLeftOut) {
  Cache before;
  const std::string large(2000, 'x');
  before.Put("large", {.value = {large}});
  before.Put("small", {.value = {"v"}});
  Cache after;
  after.Load(FileOf(before.Save()), kDate, kKiB);
  EXPECT_FALSE(after.Peek("large"));
  EXPECT_EQ(after.Value("small"), "v");
}

TEST(CacheImage, AnyAlteredOrMissingByteIsNoticed) {
  Cache before;
  before.Put("k", {.value = {"value"}});
  const std::string whole = before.Save();
  Cache after;
  for (size_t i = 0; i < whole.size(); ++i) {
    std::string altered = whole;
    altered[i] ^= 0x10;
    EXPECT_THROW(after.Load(FileOf(altered)), DamagedFile) << "byte " << i;
    EXPECT_THROW(after.Load(FileOf(whole.substr(0, i))), DamagedFile) << "length " << i;
  }
  EXPECT_THROW(after.Load(FileOf(whole + whole)), DamagedFile);
}

TEST(CacheImage, DamageInTheLastBlockRestoresNothingFromTheFirst) {
  Cache before;
  const std::string value(300'000, 'x');
  for (const char* key : {"a", "b", "c"}) before.Put(key, {.value = {value}});
  std::string bytes = before.Save();
  bytes.back() ^= 1;
  Cache after;
  EXPECT_THROW(after.Load(FileOf(bytes)), DamagedFile);
  EXPECT_EQ(after.store.Stats().items, 0);
}

std::string NumberedValue(int number) {
  return std::to_string(number) + std::string(number % 300, 'v');
}

TEST(CacheImage, ThreadsRestoreEveryItemIntoAnyNumberOfShardsAndFreeTheFile) {
  constexpr int kItems = 20'000;
  Cache before(5000, 8 * kMiB, 2);
  for (int i = 0; i < kItems; ++i) before.Put(std::to_string(i), {.value = {NumberedValue(i)}});
  const std::string bytes = before.Save();
  for (const int shards : {1, 4}) {
    const Descriptor file = FileOf(bytes);
    Cache after(70, 8 * kMiB, shards);
    after.options.erase_as_read = true;
    EXPECT_EQ(after.Load(file), kItems);
    for (int i = 0; i < kItems; ++i) ASSERT_EQ(after.Value(std::to_string(i)), NumberedValue(i));
    struct stat status {};
    ASSERT_EQ(fstat(file.get(), &status), 0);
    EXPECT_LT(status.st_blocks * 512, bytes.size() / 20);
  }
}

TEST(CacheImage, LessMemoryKeepsTheLatestItemsWhereverTheyLayInMemory) {
  const std::string value(1000, 'v');
  Cache before;
  for (int i = 0; i < 6000; ++i) before.Put(std::to_string(i), {.value = {value}});
  // This replaces the items in place, so the latest lie at the lowest addresses.
  for (int i = 5999; i >= 0; --i) {
    if (i % 20 == 0) before.store.AdvanceClock(before.store.now() + 1);
    before.Put(std::to_string(i), {.value = {value}});
  }
  before.store.AdvanceClock(before.store.now() + 86400);
  Cache after(100'000, 2 * kMiB);
  after.options.threads = 1;
  after.Load(FileOf(before.Save()));
  for (int i = 0; i < 1500; ++i) ASSERT_TRUE(after.Peek(std::to_string(i))) << i;
}

TEST(CacheImage, AMissingRepeatedOrMovedBlockIsNoticed) {
  Cache before;
  const std::string value(300'000, 'x');
  for (const char* key : {"a", "b"}) before.Put(key, {.value = {value}});
  const std::string whole = before.Save();
  const Descriptor file = FileOf(whole);
  BlockReader reader(file);
  const std::string start = whole.substr(0, reader.Next()->end);
  const auto next_block = [&] {
    const std::optional<Block> block = reader.Next();
    return whole.substr(block->begin, block->end - block->begin);
  };
  const std::string a = next_block();
  const std::string b = next_block();
  const std::string end = next_block();
  ASSERT_TRUE(start + a + b + end == whole);
  for (const std::string& middle : {a, a + a, b + a}) {
    Cache after;
    EXPECT_THROW(after.Load(FileOf(std::string(start).append(middle).append(end))), DamagedFile);
    EXPECT_EQ(after.store.Stats().items, 0);
  }
}

TEST(CacheImage, RecordsAndFieldsOfALaterReleaseAreSkipped) {
  const Descriptor file = FileOf("");
  RecordWriter writer;
  writer.Begin(200);
  writer.AddString("a new kind of record");
  writer.Begin(3);
  writer.AddString("k");
  writer.AddString("v");
  for (const uint64_t flags_expiry_cas_marks_idle_heat : {0, 0, 9, 0, 0, 0}) {
    writer.AddNumber(flags_expiry_cas_marks_idle_heat);
  }
  writer.AddString("a new field");
  writer.Begin(4);
  writer.AddNumber(1);
  BlockWriter(file).Append(writer.Finish());

  Cache cache;
  EXPECT_EQ(cache.Load(file), 1);
  EXPECT_EQ(cache.Value("k"), "v");
}

// The first release wrote this file. Never write it again: every later release must read it.
TEST(CacheImage, AVersionOneFileOpensWhole) {
  constexpr int64_t kExpiryDate = 2'100'000'000;
  Cache cache;
  EXPECT_EQ(cache.Load(Descriptor(open(VERSION_1_FILE, O_RDONLY)), kExpiryDate - 500), 5);

  EXPECT_EQ(cache.Value("user:1"), "Marian");
  EXPECT_EQ(cache.Peek("user:1")->flags(), 4'000'000'000);
  EXPECT_EQ(cache.Peek("user:1")->cas(), 123'456'789'012);
  EXPECT_TRUE(cache.Peek("user:1")->fetched());
  EXPECT_EQ(cache.Peek("timed")->expiry(), 5000 + 500);
  EXPECT_FALSE(cache.Peek("timed")->fetched());
  EXPECT_TRUE(cache.Peek("stale")->stale());
  EXPECT_TRUE(cache.Peek("stale")->token_sent());
  EXPECT_EQ(cache.Value(std::string_view("\0 \xff", 3)), "");
  EXPECT_EQ(cache.Value("large"), std::string(20'000, 'x'));

  const std::vector<controller::PartitionReport> partitions =
      cache.controller.Report({}).partitions;
  ASSERT_EQ(partitions.size(), 2);
  EXPECT_EQ(partitions[1].spec.name, "users");
  EXPECT_THAT(partitions[1].spec.prefixes, ElementsAre("user:", "u/"));
  EXPECT_EQ(partitions[1].spec.min_bytes, kMiB);
  EXPECT_EQ(partitions[1].spec.max_bytes, 6 * kMiB);
  EXPECT_NEAR(partitions[1].target_bytes, 2 * kMiB, 64 * kKiB);
  EXPECT_EQ(partitions[1].stats.items, 1);
}

}  // namespace
}  // namespace sherwood::server
