#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "base/units.h"
#include "partition/spec.h"

namespace sherwood::partition {

// The segments of a key that could name its backend, in order: the first few short ones that hold a
// letter. `:1:views:7` has "views", and `83412:cart` has "cart". A key with none has its first
// segment.
class KeyLabels {
 public:
  static constexpr size_t kMax = 3;
  static constexpr size_t kMaxBytes = 64;

  KeyLabels(std::string_view key, char delimiter);

  const std::string_view* begin() const { return labels_.data(); }
  const std::string_view* end() const { return labels_.data() + size_; }
  size_t size() const { return size_; }
  std::string_view operator[](size_t index) const { return labels_[index]; }

 private:
  std::array<std::string_view, kMax> labels_;
  size_t size_ = 0;
};

// Tells a key's partition: by the operator's prefixes and patterns, or else by a discovered
// pattern, or else by its first known label, or else `default`. Thread-safe once built.
class Router {
 public:
  explicit Router(char delimiter);
  ~Router();

  // Throws UserError for a bad pattern.
  void Add(PartitionId id, const PartitionSpec& spec);
  PartitionId Route(std::string_view key) const;
  // The partitions that may have a key which `next` routes elsewhere. Nothing if the two routers
  // differ in too many rules to tell quickly.
  std::optional<std::vector<PartitionId>> PartitionsLosingKeys(const Router& next) const;

 private:
  struct Tables;

  const char delimiter_;
  const std::unique_ptr<Tables> tables_;
};

}  // namespace sherwood::partition
