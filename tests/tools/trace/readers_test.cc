#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/mman.h>

#include <array>
#include <string>
#include <vector>

#include "base/descriptor.h"
#include "tools/trace/compress.h"
#include "tools/trace/open_trace.h"
#include "tools/trace/pacer.h"
#include "tools/trace/spool.h"

namespace sherwood::tools {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;
using testing::ElementsAre;
using testing::HasSubstr;
using Lines = std::vector<std::string>;

// "get KEY SIZE", and then the TTL and the time in milliseconds, if any.
std::string Describe(const TraceRequest& request) {
  constexpr std::array kNames = {"get", "lookup", "set", "add", "replace", "delete"};
  std::string text = fmt::format("{} {} {}", kNames.at(static_cast<size_t>(request.op)),
                                 request.key, request.value_bytes);
  if (request.ttl_seconds != 0) text += fmt::format(" ttl={}", request.ttl_seconds);
  if (request.time) text += fmt::format(" @{}", *request.time / milliseconds(1));
  return text;
}

std::unique_ptr<RequestSource> OpenBytes(std::string_view bytes,
                                         TraceFormat format = TraceFormat::kAuto) {
  const Descriptor file(memfd_create("trace", 0));
  EXPECT_TRUE(file.WriteAll(bytes));
  return OpenTrace(fmt::format("/proc/self/fd/{}", file.get()), format);
}

Lines ReadAll(std::string_view bytes, TraceFormat format = TraceFormat::kAuto) {
  const auto source = OpenBytes(bytes, format);
  Lines lines;
  for (TraceRequest request; source->Next(request);) lines.push_back(Describe(request));
  return lines;
}

std::string RefusalOf(std::string_view bytes, TraceFormat format = TraceFormat::kAuto) {
  try {
    return "it was read as " + testing::PrintToString(ReadAll(bytes, format));
  } catch (const UserError& error) {
    return error.what();
  }
}

std::string Utf16(std::string_view ascii) {
  std::string wide;
  for (const char c : ascii) wide += {c, '\0'};
  return wide;
}

std::string OracleBytes(uint32_t time, uint64_t id, uint32_t size, int64_t next) {
  std::string bytes;
  const auto append = [&](uint64_t value, int count) {
    for (int i = 0; i < count; ++i) bytes += static_cast<char>(value >> (8 * i));
  };
  append(time, 4);
  append(id, 8);
  append(size, 4);
  append(next, 8);
  return bytes;
}

TEST(KeySizeCsv, ReadsTheSameHoweverItWasSaved) {
  const Lines forms = {
      "key,size\na:1,1500\nb,7\n",
      "a:1,1500\nb,7",
      "\xef\xbb\xbfkey,size\r\na:1,1500\r\nb,7\r\n\x1a",
      "key,size\ra:1,1500\rb,7\r",
      "\xff\xfe" + Utf16("key,size\r\na:1,1500\r\nb,7\r\n"),
      Utf16("key,size\na:1,1500\nb,7\n"),
      "sep=;\nKey;Size\na:1;1.500\nb;7,00\n",
      "size\tnote\tkey\n1500\tx, y\ta:1\n7\t\tb\n",
      "My trace,\n,\n key , size \n\n\"a:1\",\"1,500\"\n,\nb, 7.0,\nTotal,1507\n",
      "# a comment\nkey,size\na:1,1.5E+03\n# another\nkey,size\nb,7\n",
      Compress("key,size\na:1,15", 3) + Compress("00\nb,7\n", 3),
  };
  for (const std::string& form : forms) {
    EXPECT_THAT(ReadAll(form), ElementsAre("get a:1 1500", "get b 7")) << form;
  }
}

TEST(KeySizeCsv, KeepsKeysThatLookLikeSyntax) {
  EXPECT_THAT(ReadAll("{u7}:cart,1\n\"a,\"\"b\",2\n#tag,3\nkey,4\n\"open,5\ntotal,6\nzero,0\n"),
              ElementsAre("get {u7}:cart 1", "get a,\"b 2", "get #tag 3", "get key 4",
                          "get \"open 5", "get total 6", "get zero 0"));
}

TEST(KeySizeCsv, ABadLineIsReportedWithItsNumberAndCause) {
  const std::string start = "key,size\r\na,1\r\n\r\n";
  EXPECT_THAT(RefusalOf(start + "b,12x"), HasSubstr(":4: the size is '12x'"));
  EXPECT_THAT(RefusalOf(start + "b,-1"), HasSubstr(":4: the size is '-1'"));
  EXPECT_THAT(RefusalOf(start + "b,1.5"), HasSubstr(":4: the size is '1.5'"));
  EXPECT_THAT(RefusalOf(start + "b,1.000"), HasSubstr(":4: the size is '1.000'"));
  EXPECT_THAT(RefusalOf(start + "b,2000000000"), HasSubstr(":4: the size is '2000000000'"));
  EXPECT_THAT(RefusalOf(start + "b"), HasSubstr(":4: the size is missing"));
  EXPECT_THAT(RefusalOf(start + "b,1,234"), HasSubstr(":4: the line has 3 fields, not 2"));
  EXPECT_THAT(RefusalOf(start + std::string(251, 'k') + ",1"), HasSubstr(":4: the key has 251"));
  EXPECT_THAT(RefusalOf(start + std::string(2 << 20, 'k')), HasSubstr(":4: the line is over"));
  EXPECT_THAT(RefusalOf("a,x\nb,1\n"), HasSubstr(":1: 'a,x' is not a request"));
  EXPECT_THAT(RefusalOf("5,a,100\n"), HasSubstr(":1: '5,a,100' is not a request"));
}

TEST(KeySizeCsv, LinesAreCountedAcrossBuffers) {
  constexpr int kLines = 60'000;
  std::string text;
  for (int i = 0; i < kLines; ++i) text += fmt::format("k{},{}\r\n", i, i % 13);
  text += "k,?\r\n";
  for (const std::string& form : {text, Compress(text, 1), "\xff\xfe" + Utf16(text)}) {
    EXPECT_THAT(RefusalOf(form), HasSubstr(fmt::format(":{}: the size is '?'", kLines + 1)));
  }
}

TEST(Input, RefusesCompressedDataThatItCannotReadWhole) {
  const std::string frame = Compress("a,1\nb,2\n", 3);
  EXPECT_THAT(RefusalOf(frame.substr(0, frame.size() - 2)), HasSubstr("cut short"));
  EXPECT_THAT(RefusalOf(frame + "not a frame"), HasSubstr("damaged"));
  EXPECT_THAT(RefusalOf("\x1f\x8b\x08 and so on"), HasSubstr("gzip"));
}

TEST(TwitterCsv, ReadsOperationsTimesAndTtls) {
  EXPECT_THAT(
      ReadAll("0,nz:u:a,6,0,11,get,0\n"
              "0,nz:u:a,6,20,11,set,60\n"
              "1,nz:u:a,6,20,12,gets,0\n"
              "1,nz:u:b,6,5,12,add,0\n"
              "2,nz:u:b,6,6,12,incr,0\n"
              "2,nz:u:a,6,0,12,delete,0\n"),
      ElementsAre("lookup nz:u:a 0 @0", "set nz:u:a 20 ttl=60 @0", "get nz:u:a 20 ttl=60 @1000",
                  "add nz:u:b 5 @1000", "replace nz:u:b 6 @2000", "delete nz:u:a 0 @2000"));
}

TEST(TwitterCsv, KeysMayHoldCommasAndStandForLongerOnes) {
  EXPECT_THAT(ReadAll("3,a,b,43,100,1,get,0\n"), ElementsAre("get a,b 140 @3000"));
}

TEST(TwitterCsv, ABadLineIsReportedWithItsNumberAndCause) {
  const std::string start = "0,a,1,5,1,get,0\n";
  EXPECT_THAT(RefusalOf(start + "0,a,1,5,1,fetch,0"), HasSubstr(":2: the operation is 'fetch'"));
  EXPECT_THAT(RefusalOf(start + "noon,a,1,5,1,get,0"), HasSubstr(":2: the time is 'noon'"));
  EXPECT_THAT(RefusalOf(start + "\"1,500\",a,1,5,1,get,0"), HasSubstr(":2: the time is '1,500'"));
  EXPECT_THAT(RefusalOf(start + "0,a,1,5"), HasSubstr(":2: the line has 4 fields, not 7"));
  EXPECT_THAT(RefusalOf("a,1\n", TraceFormat::kTwitter), HasSubstr(":1: 'a,1' is not a request"));
}

TEST(Recording, GivesItsSampleRate) {
  const std::string rest = "sample_rate=0.25\ntime,op,key,key_size,size,ttl\n0.5,get,a:1f,4,9,0\n";
  EXPECT_EQ(OpenBytes("# sherwood-trace 1 " + rest)->sample_rate(), 0.25);
  EXPECT_THAT(ReadAll("# sherwood-trace 1 " + rest), ElementsAre("get a:1f 9 @500"));
  EXPECT_THAT(RefusalOf("# sherwood-trace 2 " + rest), HasSubstr(":1: another version"));
  EXPECT_EQ(OpenBytes("a,1\n")->sample_rate(), std::nullopt);
}

TEST(OracleGeneral, ReadsRecordsAndPassesOverEmptyObjects) {
  const std::string bytes = OracleBytes(7, UINT64_MAX, 512, 3) + OracleBytes(7, 5, 0, -1) +
                            OracleBytes(9, 42, 4096, INT64_MAX);
  for (const std::string& form : {bytes, Compress(bytes, 3)}) {
    EXPECT_THAT(ReadAll(form),
                ElementsAre("get 18446744073709551615 512 @7000", "get 42 4096 @9000"));
  }
}

TEST(OracleGeneral, ATimeThatLooksLikeAByteOrderMarkIsATime) {
  for (const uint32_t time : {0xFEFFU, 0xFFFEU, 0xBFBBEFU}) {
    const std::string bytes = OracleBytes(time, 1, 512, -1) + OracleBytes(time, 2, 64, -1);
    const std::string at = " @" + std::to_string(time) + "000";
    for (const std::string& form : {bytes, Compress(bytes, 3)}) {
      EXPECT_THAT(ReadAll(form), ElementsAre("get 1 512" + at, "get 2 64" + at));
    }
  }
}

TEST(OracleGeneral, ABadRecordIsReportedWithItsNumber) {
  const std::string first = OracleBytes(1, 2, 3, -1);
  EXPECT_THAT(RefusalOf(first + "short"), HasSubstr("record 2: it has 5 of 24 bytes"));
  EXPECT_THAT(RefusalOf(first + OracleBytes(1, 2, 3, -9)), HasSubstr("record 2: its next request"));
}

TEST(RobinHoodJson, ReadsTheCacheableQueriesOfEachLayer) {
  EXPECT_THAT(ReadAll(R"({"t": 0, "d": [{"db": {"S": [10, 20], "U": ["x", "y"], "C": [1, 0]}},)"
                      R"( {"ads": {"S": [30], "U": ["x"], "C": [1]}}]})"
                      "\n{\"t\": 1, \"d\": []}\n"
                      R"({"t": 2, "d": [{"db": {"S": [10], "U": ["x"], "C": [1]}}]})"),
              ElementsAre("get db:x 10", "get ads:x 30", "get db:x 10"));
}

TEST(RobinHoodJson, ABadLineIsReportedWithItsNumberAndCause) {
  const auto second = [](const std::string& line) { return RefusalOf("{\"d\": []}\n" + line); };
  EXPECT_THAT(second(R"({"d": [)"), HasSubstr(":2: the JSON breaks at byte 8"));
  EXPECT_THAT(second(R"({"t": 1})"), HasSubstr(":2: a request needs a list \"d\""));
  EXPECT_THAT(second(R"({"d": [{"db": 5}]})"), HasSubstr(":2: backend 'db' needs a list \"S\""));
  EXPECT_THAT(second(R"({"d": [{"db": {"S": [1, 2], "U": ["x"], "C": [1]}}]})"),
              HasSubstr(":2: backend 'db' has 2 of \"S\""));
  EXPECT_THAT(second(R"({"d": [{"db": {"S": [-1], "U": ["x"], "C": [1]}}]})"),
              HasSubstr(":2: each of \"S\" must be a whole number"));
}

TEST(Spool, GivesBackWhatWasAppendedEachTime) {
  Spool spool;
  Lines appended;
  for (uint32_t i = 0; i < 10'000; ++i) {
    const std::string key = std::to_string(i * 7919);
    const TraceRequest request{key, static_cast<TraceOp>(i % 6), i, i % 3, milliseconds(i / 2)};
    spool.Append(request);
    appended.push_back(Describe(request));
  }
  spool.Finish();
  for (int pass = 0; pass < 2; ++pass) {
    Lines read;
    spool.ForEachBlock([&](std::span<const TraceRequest> block) {
      for (const TraceRequest& request : block) read.push_back(Describe(request));
    });
    EXPECT_EQ(read, appended);
  }
}

std::vector<int64_t> PacedMilliseconds(const std::vector<std::optional<TraceTime>>& stamps) {
  Pacer pacer(10);
  std::vector<int64_t> times;
  for (const auto& stamp : stamps) times.push_back(pacer.Next(stamp) / milliseconds(1));
  return times;
}

TEST(Pacer, FollowsTheRateWithoutTimes) {
  EXPECT_THAT(PacedMilliseconds({{}, {}, {}}), ElementsAre(0, 100, 200));
}

TEST(Pacer, SpreadsASecondsRequestsAndNeverGoesBack) {
  EXPECT_THAT(PacedMilliseconds({seconds(50), seconds(50), seconds(51), seconds(51),
                                 milliseconds(53'250), seconds(40)}),
              ElementsAre(0, 100, 1000, 1500, 3250, 3250));
}

}  // namespace
}  // namespace sherwood::tools
