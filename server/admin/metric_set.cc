#include "server/admin/metric_set.h"

#include <prometheus/text_serializer.h>

#include <utility>

namespace sherwood::server {

void MetricSet::Add(const std::string& name, std::string_view help, double value, Labels labels) {
  using prometheus::MetricType;
  prometheus::MetricFamily& family = families_[name];
  if (family.metric.empty()) {
    family = {name, std::string(help),
              name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge};
  }
  family.metric.push_back({.label = std::move(labels), .counter = {value}, .gauge = {value}});
}

std::string MetricSet::Serialize() && {
  std::vector<prometheus::MetricFamily> families;
  for (auto& [name, family] : families_) families.push_back(std::move(family));
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace sherwood::server
