#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tools/workload/zipf.h"

namespace sherwood::tools {

enum class WireStyle : uint8_t { kText, kMultiget, kBinary };

// What a load asks for. Keys are numbered from 0. A value begins with its key, so that a reply can
// be checked.
struct RequestMix {
  static constexpr size_t kKeyBytes = 20;

  uint64_t keys = 1'000'000;
  size_t value_bytes = 100;
  double zipf_alpha = 0;  // 0 draws keys evenly; otherwise key 0 is the hottest
  double set_share = 0;
  // If set, sets draw no key: they count up from this one.
  std::optional<uint64_t> first_new_key;
  // Key n starts with Prefix(n % prefixes) and a colon, which gives a server its partitions.
  int prefixes = 4;
  WireStyle style = WireStyle::kText;
  // Values are cut from this. If it is empty they are noise.
  std::string_view text;

  static std::string Prefix(int number);
};

// The requests that go to one server in one write.
class RequestBatch {
 public:
  void Get(WireStyle style, std::string_view key);
  // The value is the key, and then bytes from `filler`.
  void Set(WireStyle style, std::string_view key, size_t value_bytes, std::string_view filler);
  // Call after the last request.
  void EndMultiget();
  void Clear();

  std::string_view bytes() const { return bytes_; }
  // A multiget has one.
  size_t replies() const { return replies_; }

 private:
  void AppendBinaryHeader(uint8_t opcode, size_t extras_bytes, size_t key_bytes,
                          size_t value_bytes);

  std::string bytes_;
  size_t replies_ = 0;
  bool in_multiget_ = false;
};

// Draws a mix's requests, the same ones for the same seed. Not thread-safe.
class RequestDrawer {
 public:
  struct Draw {
    std::string_view key;  // valid until the next draw
    bool is_set = false;
  };

  RequestDrawer(const RequestMix& mix, uint64_t seed);

  Draw Next();
  void Append(const Draw& draw, RequestBatch& batch) const;
  // The key with that number. Valid until the next draw.
  std::string_view Key(uint64_t number);

 private:
  const RequestMix mix_;
  const std::string_view filler_;
  Random random_;
  std::optional<Zipf> zipf_;
  uint64_t next_new_key_;
  std::string key_ = "b000:item:0000000000";
};

}  // namespace sherwood::tools
