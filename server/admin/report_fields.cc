#include "server/admin/report_fields.h"

#include <fmt/format.h>

#include <array>
#include <boost/locale/utf.hpp>
#include <charconv>
#include <cmath>
#include <limits>

namespace sherwood {
namespace {

using Partition = const PartitionReport&;
using Whole = const ControllerReport&;

constexpr auto kPartitionFields = std::to_array<ReportField<PartitionReport>>({
    {"target_bytes", "target_bytes", "The memory that the policy wants the partition to have.",
     [](Partition p) -> double { return p.target_bytes; }},
    {"allocated_bytes", "allocated_bytes", "Its target, plus what it borrows, less what it lends.",
     [](Partition p) -> double { return p.allocated_bytes; }},
    {"used_bytes", "used_bytes", "The memory that its items take.",
     [](Partition p) -> double { return p.stats.used_bytes; }},
    {"min_bytes", "min_bytes", "The least that its target may be.",
     [](Partition p) -> double { return p.spec.min_bytes; }},
    {"max_bytes", "max_bytes", "The most memory that it may have, if it has a maximum.",
     [](Partition p) {
       return p.spec.max_bytes == kUnlimited ? std::numeric_limits<double>::infinity()
                                             : static_cast<double>(p.spec.max_bytes);
     }},
    {"curr_items", "items", "The items that it holds.",
     [](Partition p) -> double { return p.stats.items; }},
    {"get_hits", "hits_total", "Reads that found their key.",
     [](Partition p) -> double { return p.stats.hits; }},
    {"get_misses", "misses_total", "Reads that did not find their key.",
     [](Partition p) -> double { return p.stats.misses; }},
    {"stores", "stores_total", "Items stored.",
     [](Partition p) -> double { return p.stats.stores; }},
    {"evictions", "evictions_total", "Live items dropped to make room.",
     [](Partition p) -> double { return p.stats.evictions; }},
    {"shadow_hits", "shadow_hits_total", "Misses that more memory would have saved, from a sample.",
     [](Partition p) -> double { return p.stats.shadow_hits; }},
    {"rbc", "rbc", "Its request blocking count, or 0 once that has expired.",
     [](Partition p) { return p.rbc; }},
    {"discovered", "discovered", "1 if discovery made the partition.",
     [](Partition p) -> double { return p.discovered ? 1 : 0; }},
});

constexpr auto kControllerFields = std::to_array<ReportField<ControllerReport>>({
    {"paused", "paused", "1 while the controller is paused.",
     [](Whole c) -> double { return c.paused ? 1 : 0; }},
    {"rounds", "rounds_total", "Rounds that the policy has run.",
     [](Whole c) -> double { return c.rounds; }},
    {"moved_bytes", "moved_bytes_total", "Memory moved between partitions.",
     [](Whole c) -> double { return c.moved_bytes; }},
    {"partitions", "partitions", "Partitions, with the default one.",
     [](Whole c) -> double { return c.partitions.size(); }},
});

// Readers of `stats` expect plain numbers, and memcached writes 0 for no limit.
std::string StatText(double value) { return fmt::format("{}", std::isinf(value) ? 0 : value); }

bool IsPlainUtf8(std::string_view text) {
  namespace utf = boost::locale::utf;
  for (const auto* next = text.begin(); next != text.end();) {
    const utf::code_point c = utf::utf_traits<char>::decode(next, text.end());
    if (c == utf::illegal || c == utf::incomplete || c < ' ' || c == 0x7f || c == '%') return false;
  }
  return true;
}

}  // namespace

std::span<const ReportField<PartitionReport>> PartitionFields() { return kPartitionFields; }
std::span<const ReportField<ControllerReport>> ControllerFields() { return kControllerFields; }

StatList PartitionStatList(const ControllerReport& report) {
  StatList stats;
  for (const PartitionReport& partition : report.partitions) {
    for (const auto& field : kPartitionFields) {
      stats.emplace_back(fmt::format("{}:{}", partition.spec.name, field.name),
                         StatText(field.read(partition)));
    }
  }
  return stats;
}

StatList ControllerStatList(const ControllerReport& report) {
  StatList stats = {{"policy", report.policy}};
  for (const auto& field : kControllerFields)
    stats.emplace_back(field.name, StatText(field.read(report)));
  return stats;
}

std::string NameAsText(std::string_view name) {
  return IsPlainUtf8(name) ? std::string(name) : Printable(name);
}

std::string NameFromText(std::string_view text) {
  std::string name = PercentDecoded(text);
  return NameAsText(name) == text ? name : std::string(text);
}

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    auto byte = static_cast<unsigned char>(text[i]);
    if (byte == '%' && i + 2 < text.size()) {
      const char* digits = text.data() + i + 1;
      unsigned char escaped = 0;
      if (std::from_chars(digits, digits + 2, escaped, 16).ptr == digits + 2) {
        byte = escaped;
        i += 2;
      }
    }
    decoded += static_cast<char>(byte);
  }
  return decoded;
}

}  // namespace sherwood
