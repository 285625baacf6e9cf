#pragma once

#include <span>
#include <string>
#include <string_view>

#include "controller/controller.h"
#include "protocol/host.h"

// The figures of a ControllerReport. One row gives a figure to `stats`, /metrics and the JSON API.

namespace sherwood {

template <typename Report>
struct ReportField {
  std::string_view name;    // in `stats` and JSON
  std::string_view metric;  // a counter if it ends in _total
  std::string_view help;
  // Infinite for a limit that is not set.
  double (*read)(const Report& report);
};

std::span<const ReportField<PartitionReport>> PartitionFields();
std::span<const ReportField<ControllerReport>> ControllerFields();

// The replies to `stats partitions` and `stats controller`.
StatList PartitionStatList(const ControllerReport& report);
StatList ControllerStatList(const ControllerReport& report);

// A name or prefix for a label or for JSON, which both need UTF-8. One that is not UTF-8, or that
// has a '%' or a control character, is percent-encoded, so no two come out the same.
std::string NameAsText(std::string_view name);
// The reverse. Text that NameAsText does not make stands for itself.
std::string NameFromText(std::string_view text);

// Replaces each %XX with its byte.
std::string PercentDecoded(std::string_view text);

}  // namespace sherwood
