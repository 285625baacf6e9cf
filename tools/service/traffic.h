#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

namespace sherwood::tools {

// One backend of the simulated service.
struct BackendModel {
  std::string_view name;
  // From Table 1 of the RobinHood paper: the percentage of requests that query it, and the mean
  // number of queries that they then make.
  double request_percent;
  double batch;
  // Only rich pages query it, which gives it the wide fan-out that the table shows.
  bool rich_pages_only;
  uint32_t keys;
  double zipf_alpha;
  // The median time of a call, apart from the queue.
  double delay_ms;
  // The mean time for which a query holds the queue: normally, and under the tightest limit.
  double service_ms;
  double limited_service_ms;
};

inline constexpr size_t kServiceBackends = 10;
const std::array<BackendModel, kServiceBackends>& ServiceBackends();

// The requests of one seed, which are the same for every policy and scenario.
struct ServiceTraffic {
  struct Request {
    double at_seconds = 0;
    std::array<uint8_t, kServiceBackends> batches{};
  };

  // Poisson arrivals. For one seed, a shorter run is a prefix of a longer one.
  static ServiceTraffic Generate(double seconds, uint64_t seed);

  uint64_t seed = 0;
  std::vector<Request> requests;
  // Of every query, by request and then by backend.
  std::vector<uint32_t> keys;
};

}  // namespace sherwood::tools
