#include "partition/spec.h"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "base/formatting.h"

namespace sherwood::partition {
namespace {

// Names appear in `STAT <name>:<field>` lines and in `rbc <name>=<count>`.
bool FitsInName(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return byte > ' ' && byte != 0x7f && c != ':' && c != '=' && c != ',';
}

void CheckOne(const PartitionSpec& spec, size_t index) {
  const auto refuse = [&](const std::string& cause) {
    throw SpecError(index, fmt::format("partition '{}' {}", Printable(spec.name), cause));
  };
  if (spec.name.empty() || spec.name.size() > kMaxKeyBytes ||
      !std::ranges::all_of(spec.name, FitsInName)) {
    refuse("needs a name of 1 to 250 bytes without spaces, control characters, ':', '=' or ','");
  }
  for (const std::string& prefix : spec.prefixes) {
    if (prefix.empty() || prefix.size() > kMaxKeyBytes) {
      refuse("has a prefix that no key can match; a prefix has 1 to 250 bytes");
    }
  }
  if (spec.max_bytes < kPageBytes) {
    refuse(fmt::format("has a maximum of {}; the least is {}", DescribeBytes(spec.max_bytes),
                       DescribeBytes(kPageBytes)));
  }
  if (spec.min_bytes > spec.max_bytes) {
    refuse(fmt::format("has a minimum of {}, above its maximum of {}",
                       DescribeBytes(spec.min_bytes), DescribeBytes(spec.max_bytes)));
  }
  if (spec.start_bytes && *spec.start_bytes < spec.min_bytes) {
    refuse(fmt::format("has a size of {}, below its minimum of {}",
                       DescribeBytes(*spec.start_bytes), DescribeBytes(spec.min_bytes)));
  }
  if (spec.start_bytes && *spec.start_bytes > spec.max_bytes) {
    refuse(fmt::format("has a size of {}, above its maximum of {}",
                       DescribeBytes(*spec.start_bytes), DescribeBytes(spec.max_bytes)));
  }
}

template <typename Claim>
void CheckSum(std::span<const PartitionSpec> specs, Bytes memory_bytes, std::string_view what,
              Claim claim) {
  Bytes sum = 0;
  std::optional<size_t> first_over;
  for (size_t i = 0; i < specs.size(); ++i) {
    sum += std::min(claim(specs[i]), kUnlimited - sum);
    if (sum > memory_bytes && !first_over) first_over = i;
  }
  if (!first_over) return;
  throw SpecError(
      *first_over,
      fmt::format("the partitions' {} add up to {}, but -m is {}; lower one or raise -m", what,
                  DescribeBytes(sum), DescribeBytes(memory_bytes)));
}

}  // namespace

void CheckPartitionSpecs(std::span<const PartitionSpec> specs, Bytes memory_bytes) {
  // One id is default's, and a reload needs room for the old and the new set side by side.
  constexpr size_t kMax = kMaxPartitions / 2;
  if (specs.size() > kMax) {
    throw SpecError(kMax, fmt::format("there can be at most {} partitions", kMax));
  }
  std::unordered_set<std::string_view> names;
  std::unordered_map<std::string_view, std::string_view> owners;
  for (size_t i = 0; i < specs.size(); ++i) {
    const PartitionSpec& spec = specs[i];
    CheckOne(spec, i);
    if (!names.insert(spec.name).second) {
      throw SpecError(i, fmt::format("partition '{}' already exists", Printable(spec.name)));
    }
    for (const std::string& prefix : spec.prefixes) {
      const std::string_view owner = owners.try_emplace(prefix, spec.name).first->second;
      if (owner == spec.name) continue;
      throw SpecError(i, fmt::format("prefix '{}' belongs to both '{}' and '{}'; keep one",
                                     Printable(prefix), Printable(owner), Printable(spec.name)));
    }
  }
  CheckSum(specs, memory_bytes, "minimums", [](const auto& spec) { return spec.min_bytes; });
  CheckSum(specs, memory_bytes, "sizes",
           [](const auto& spec) { return spec.start_bytes.value_or(spec.min_bytes); });
}

}  // namespace sherwood::partition
