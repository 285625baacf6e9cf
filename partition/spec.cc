#include "partition/spec.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <tuple>
#include <unordered_set>

#include "base/formatting.h"
#include "partition/pattern.h"

namespace sherwood::partition {
namespace {

// Names appear in `STAT <name>:<field>` lines and in `rbc <name>=<count>`.
bool FitsInName(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return byte > ' ' && byte != 0x7f && c != ':' && c != '=' && c != ',';
}

// Like Printable, but a `%` stays, as keys may be percent-encoded themselves.
std::string ShownPattern(std::string_view pattern) {
  std::string shown;
  for (const char c : pattern) shown += c == '%' ? "%" : Printable({&c, 1});
  return shown;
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
  for (const auto* patterns : {&spec.patterns, &spec.discovered_patterns}) {
    for (const std::string& pattern : *patterns) {
      try {
        ParsePattern(pattern);
      } catch (const UserError& error) {
        refuse(fmt::format("has the pattern '{}', but {}", ShownPattern(pattern), error.what()));
      }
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

bool PartitionSpec::TakesSameKeysAs(const PartitionSpec& other) const {
  return std::tie(prefixes, patterns, discovered_patterns, label) ==
         std::tie(other.prefixes, other.patterns, other.discovered_patterns, other.label);
}

std::string PartitionSpec::PrintablePattern() const {
  std::vector<std::string> all = discovered_patterns;
  all.insert(all.end(), patterns.begin(), patterns.end());
  for (const std::string& prefix : prefixes) all.push_back(EscapeForPattern(prefix) + "*");
  if (!label.empty()) all.push_back("*" + EscapeForPattern(label) + "*");
  if (name == kDefaultPartitionName) all.emplace_back("*");
  std::ranges::transform(all, all.begin(), ShownPattern);
  return fmt::format("{}", fmt::join(all, " "));
}

std::vector<std::string> PartitionSpec::AllNames() const {
  std::vector<std::string> names{name};
  for (const std::string& former_label : former_labels) {
    std::string former = NameOfLabel(former_label);
    if (former != name) names.push_back(std::move(former));
  }
  return names;
}

bool PartitionSpec::AddFormerLabel(std::string_view former_label) {
  // A salt is a label too, and each deploy brings another.
  constexpr size_t kMaxLabels = 256;
  // Discovery by label leaves the keys under `default:` in `default`.
  if (former_label == kDefaultPartitionName) return false;
  if (std::ranges::count(former_labels, former_label) > 0) return false;
  if (former_labels.size() >= kMaxLabels) former_labels.erase(former_labels.begin());
  former_labels.emplace_back(former_label);
  return true;
}

void PartitionSpec::CopyDiscoveries(const PartitionSpec& from) {
  label = from.label;
  discovered_patterns = from.discovered_patterns;
  former_labels = from.former_labels;
}

std::string NameOfLabel(std::string_view label) {
  std::string name;
  for (const char c : Printable(label)) {
    name += FitsInName(c) ? std::string(1, c) : fmt::format("%{:02X}", c);
  }
  return name;
}

void CheckPartitionSpecs(std::span<const PartitionSpec> specs, Bytes memory_bytes) {
  // One id is default's, and a reload needs room for the old and the new set side by side.
  constexpr size_t kMax = kMaxPartitions / 2;
  if (specs.size() > kMax) {
    throw SpecError(kMax, fmt::format("there can be at most {} partitions", kMax));
  }
  std::unordered_set<std::string_view> names;
  std::map<PatternLiterals, std::string_view> owners;
  for (size_t i = 0; i < specs.size(); ++i) {
    const PartitionSpec& spec = specs[i];
    CheckOne(spec, i);
    if (!names.insert(spec.name).second) {
      throw SpecError(i, fmt::format("partition '{}' already exists", Printable(spec.name)));
    }
    const auto claim = [&](PatternLiterals keys, std::string_view what, std::string_view text) {
      const std::string_view owner = owners.try_emplace(std::move(keys), spec.name).first->second;
      if (owner == spec.name) return;
      throw SpecError(i, fmt::format("{} '{}' belongs to both '{}' and '{}'; keep one", what, text,
                                     Printable(owner), Printable(spec.name)));
    };
    for (const std::string& prefix : spec.prefixes)
      claim({prefix, ""}, "prefix", Printable(prefix));
    for (const std::string& pattern : spec.patterns) {
      claim(ParsePattern(pattern), "pattern", ShownPattern(pattern));
    }
  }
  CheckSum(specs, memory_bytes, "minimums", [](const auto& spec) { return spec.min_bytes; });
  CheckSum(specs, memory_bytes, "sizes",
           [](const auto& spec) { return spec.start_bytes.value_or(spec.min_bytes); });
}

}  // namespace sherwood::partition
