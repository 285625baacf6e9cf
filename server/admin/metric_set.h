#pragma once

#include <prometheus/metric_family.h>

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace sherwood::server {

// The samples of one scrape, gathered into families in any order. Not thread-safe.
class MetricSet {
 public:
  using Labels = std::vector<prometheus::ClientMetric::Label>;

  // The metric is a counter if its name ends in _total, and otherwise a gauge.
  void Add(const std::string& name, std::string_view help, double value, Labels labels = {});

  // In Prometheus's text format.
  std::string Serialize() &&;

 private:
  std::map<std::string, prometheus::MetricFamily> families_;
};

}  // namespace sherwood::server
