#pragma once

#include "protocol/execute/service.h"
#include "server/admin/metric_set.h"

namespace sherwood::server {

// Adds what Prometheus's memcached_exporter would make of our `stats` replies, under its names.
void AddExporterMetrics(protocol::Service& service, MetricSet& metrics);

}  // namespace sherwood::server
