#include "tools/service/service_run.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <deque>

#include "tools/report/percentile.h"
#include "tools/workload/zipf.h"

namespace sherwood::tools {
namespace {

constexpr uint32_t kServiceValueBytes = 400;
constexpr double kCacheCallMs = 0.3;
// A backend turns away a call that would wait longer.
constexpr double kMaxQueueMs = 2000;
constexpr size_t kObservationSeconds = 5;
constexpr size_t kObservedSeconds = 60;

class SimulatedService {
 public:
  SimulatedService(const ServiceTraffic& traffic, const Scenario& scenario, const CacheSetup& setup)
      : traffic_(traffic), scenario_(scenario), cache_(setup), random_(traffic.seed << 32) {}

  void ServeSecond(size_t second) {
    size_t count = 0;
    std::vector<double>& latencies = recent_ms_.emplace_back();
    for (; next_request_ < traffic_.requests.size(); ++next_request_) {
      const ServiceTraffic::Request& request = traffic_.requests[next_request_];
      if (request.at_seconds >= static_cast<double>(second + 1)) break;
      if (count == samples_.size()) samples_.emplace_back();
      Serve(request, samples_[count]);
      latencies.push_back(samples_[count++].latency_ms);
    }
    if (recent_ms_.size() > kObservedSeconds) recent_ms_.pop_front();
    cache_.controller().PushRequests(std::span(samples_).first(count), cache_.now());
  }

  ServiceObservation Observe(size_t seconds) {
    std::vector<double> latencies;
    for (const auto& each : recent_ms_) latencies.insert(latencies.end(), each.begin(), each.end());
    ServiceObservation observation{static_cast<double>(seconds), Percentile(latencies, 99)};
    for (const controller::PartitionReport& each :
         cache_.controller().Report(cache_.now()).partitions) {
      for (size_t i = 0; i < kServiceBackends; ++i) {
        if (ServiceBackends()[i].name != each.spec.name) continue;
        observation.used_bytes[i] = each.stats.used_bytes;
      }
    }
    return observation;
  }

  const ReadTally& tally() const { return cache_.tally(); }

 private:
  // The backends are called in parallel, so the request takes as long as the slowest.
  void Serve(const ServiceTraffic::Request& request, controller::RequestSample& sample) {
    cache_.AdvanceTo(std::chrono::duration_cast<TraceTime>(Duration(request.at_seconds)));
    sample.latency_ms = kCacheCallMs;
    sample.slowest.clear();
    sample.queries.clear();
    for (size_t i = 0; i < kServiceBackends; ++i) {
      if (request.batches[i] == 0) continue;
      const uint64_t misses = LookUp(i, request.batches[i]);
      const double latency_ms = kCacheCallMs + (misses == 0 ? 0 : Call(i, misses, request));
      sample.queries.push_back({std::string(ServiceBackends()[i].name), latency_ms});
      if (latency_ms <= sample.latency_ms) continue;
      sample.latency_ms = latency_ms;
      sample.slowest = ServiceBackends()[i].name;
    }
  }

  // Returns the misses, which the cache has by then stored.
  uint64_t LookUp(size_t backend, size_t batch) {
    const std::string_view name = ServiceBackends()[backend].name;
    queries_.resize(batch, {.value_bytes = kServiceValueBytes});
    for (size_t i = 0; i < batch; ++i, ++next_key_) {
      char* const begin = key_texts_[i].data();
      char* const colon = begin + name.copy(begin, name.size());
      *colon = ':';
      const size_t key = scenario_.uncacheable == backend ? next_key_ : traffic_.keys[next_key_];
      queries_[i].key = {begin, std::to_chars(colon + 1, begin + key_texts_[i].size(), key).ptr};
    }
    const uint64_t before = tally().misses;
    cache_.Serve(queries_);
    return tally().misses - before;
  }

  // One queue, first come first served, and then a log-normal delay.
  double Call(size_t backend, uint64_t queries, const ServiceTraffic::Request& request) {
    constexpr double kDelaySpread = 0.4;
    const BackendModel& model = ServiceBackends()[backend];
    const double now_ms = 1000 * request.at_seconds;
    double& busy_until_ms = busy_until_ms_[backend];
    if (busy_until_ms - now_ms > kMaxQueueMs) return kMaxQueueMs;
    const double strain = scenario_.strain[static_cast<size_t>(request.at_seconds)][backend];
    const double service_ms = std::lerp(model.service_ms, model.limited_service_ms, strain);
    busy_until_ms = std::max(busy_until_ms, now_ms);
    for (uint64_t i = 0; i < queries; ++i) busy_until_ms += service_ms * Exponential(random_);
    return busy_until_ms - now_ms + model.delay_ms * std::exp(kDelaySpread * Normal(random_));
  }

  const ServiceTraffic& traffic_;
  const Scenario& scenario_;
  VirtualCache cache_;
  Random random_;
  size_t next_request_ = 0;
  size_t next_key_ = 0;
  std::array<double, kServiceBackends> busy_until_ms_{};
  std::deque<std::vector<double>> recent_ms_;  // by second
  std::vector<controller::RequestSample> samples_;
  std::vector<TraceRequest> queries_;
  std::array<std::array<char, 32>, UINT8_MAX> key_texts_{};
};

}  // namespace

ServiceResult RunService(const ServiceTraffic& traffic, const Scenario& scenario,
                         CacheSetup setup) {
  // An application server of the paper's testbed reads about sixteen times as much.
  constexpr uint64_t kScale = 16;
  uint64_t& p99_reads = setup.controller.policy_options.p99_reads;
  p99_reads = std::max<uint64_t>(p99_reads / kScale, 1);
  setup.store.delimiter = ':';
  if (setup.controller.partitions.empty()) {
    for (const BackendModel& each : ServiceBackends()) {
      setup.controller.partitions.push_back({.name = std::string(each.name)});
    }
  }

  SimulatedService service(traffic, scenario, setup);
  ServiceResult result;
  ReadTally warmup;
  const double warmup_seconds = kServiceWarmupShare * static_cast<double>(scenario.strain.size());
  double judged = 0;
  for (size_t seconds = 1; seconds <= scenario.strain.size(); ++seconds) {
    service.ServeSecond(seconds - 1);
    const bool warms = static_cast<double>(seconds) <= warmup_seconds;
    if (warms) warmup = service.tally();
    if (seconds % kObservationSeconds != 0) continue;
    const double p99_ms = result.observations.emplace_back(service.Observe(seconds)).p99_ms;
    if (warms) continue;
    ++judged;
    result.over_goal_share += p99_ms > kServiceGoalMs ? 1 : 0;
    result.mean_p99_ms += p99_ms;
    result.worst_p99_ms = std::max(result.worst_p99_ms, p99_ms);
  }
  result.over_goal_share /= judged;
  result.mean_p99_ms /= judged;
  result.miss_ratio = static_cast<double>(service.tally().misses - warmup.misses) /
                      static_cast<double>(service.tally().gets - warmup.gets);
  return result;
}

}  // namespace sherwood::tools
