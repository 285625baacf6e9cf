#pragma once

#include "protocol/service.h"
#include "server/admin/metric_set.h"

namespace sherwood {

// Adds what Prometheus's memcached_exporter would make of our `stats` replies, under its names.
void AddExporterMetrics(Service& service, MetricSet& metrics);

}  // namespace sherwood
