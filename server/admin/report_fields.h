#pragma once

#include <span>
#include <string>
#include <string_view>

#include "controller/controller.h"
#include "protocol/wire/host.h"
#include "server/rbc/rbc_sources.h"
#include "server/settings/name_text.h"

// The figures of the reports. One row gives a figure to `stats`, /metrics and the JSON API.

namespace sherwood::server {

template <typename Report>
struct ReportField {
  std::string_view name;    // in `stats` and JSON
  std::string_view metric;  // a counter if it ends in _total
  std::string_view help;
  // Infinite for a limit that is not set.
  double (*read)(const Report& report);

  // Prometheus counts time in seconds.
  double MetricValue(const Report& report) const {
    return name.ends_with("_ms") ? read(report) / 1000 : read(report);
  }
};

std::span<const ReportField<controller::PartitionReport>> PartitionFields();
std::span<const ReportField<controller::ControllerReport>> ControllerFields();
std::span<const ReportField<RbcSourcesReport>> RbcSourceFields();

// The replies to `stats partitions`, `stats controller` and `stats rbc`.
protocol::StatList PartitionStatList(const controller::ControllerReport& report);
protocol::StatList ControllerStatList(const controller::ControllerReport& report);
protocol::StatList RbcSourceStatList(const RbcSourcesReport& report);

}  // namespace sherwood::server
