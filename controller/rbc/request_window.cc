#include "controller/rbc/request_window.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/formatting.h"
#include "base/user_error.h"

namespace sherwood::controller {
namespace {

constexpr uint32_t kNoBackend = ~uint32_t{0};
constexpr size_t kChunkEntries = 4096;
// A chunk ages as one, so it spans only this share of the lifetime.
constexpr double kChunkLifetimeShare = 1.0 / 64;

void CheckTiming(size_t request, double latency_ms, std::string_view backend) {
  if (!(latency_ms >= 0 && latency_ms <= kMaxLatencyMs)) {
    throw UserError(fmt::format("request {} has a latency of {}; it must be from 0 to {} ms",
                                request + 1, latency_ms, kMaxLatencyMs));
  }
  if (backend.size() > kMaxBackendName) {
    throw UserError(fmt::format("request {} names a backend in {} bytes; the limit is {}",
                                request + 1, backend.size(), kMaxBackendName));
  }
}

void CheckRequestBatch(std::span<const RequestSample> batch) {
  size_t queries = 0;
  for (const RequestSample& request : batch) queries += request.queries.size();
  if (batch.size() > kMaxBatchRequests || queries > kMaxBatchQueries) {
    throw UserError(
        fmt::format("the batch has {} requests and {} queries; split it into at most {} and {}",
                    batch.size(), queries, kMaxBatchRequests, kMaxBatchQueries));
  }
  for (size_t i = 0; i < batch.size(); ++i) {
    CheckTiming(i, batch[i].latency_ms, batch[i].slowest);
    for (const QuerySample& query : batch[i].queries) {
      CheckTiming(i, query.latency_ms, query.backend);
      if (query.backend.empty()) {
        throw UserError(fmt::format("request {} has a query without a backend; name it", i + 1));
      }
    }
  }
}

// How many of `count` values lie at or below a percentile, give or take an error in the last place.
double RankOf(double percentile, size_t count) {
  return std::round(percentile * static_cast<double>(count) * 1e4) / 1e6;
}

float PercentileOf(double percentile, std::vector<float>& latencies) {
  const auto rank = static_cast<ptrdiff_t>(std::ceil(RankOf(percentile, latencies.size()))) - 1;
  std::ranges::nth_element(latencies, latencies.begin() + rank);
  return latencies[rank];
}

}  // namespace

void CheckRequestWindowOptions(const RequestWindowOptions& options) {
  if (options.requests < 1 || options.requests > kMaxWindowRequests) {
    throw UserError(fmt::format("the window is {} requests; it must be from 1 to {}",
                                options.requests, kMaxWindowRequests));
  }
  if (!(options.lifetime.count() > 0)) throw UserError("the window's lifetime must be above 0");
  if (!(options.low_percentile >= 0 && options.low_percentile < options.high_percentile &&
        options.high_percentile <= 100)) {
    throw UserError(fmt::format("the percentiles are {} and {}; they must rise, within 0 to 100",
                                options.low_percentile, options.high_percentile));
  }
}

void RequestWindow::Ring::Append(std::span<const Entry> fresh, const RequestWindowOptions& options,
                                 Instant now) {
  for (const Entry& entry : fresh) {
    if (chunks.empty() || chunks.back()->entries.size() == kChunkEntries ||
        now - chunks.back()->opened > options.lifetime * kChunkLifetimeShare) {
      chunks.push_back(std::make_shared<Chunk>(Chunk{.opened = now}));
    }
    chunks.back()->entries.push_back(entry);
  }
  entries += fresh.size();
  while (!chunks.empty() && (entries - chunks.front()->entries.size() >= options.requests ||
                             now - chunks.front()->opened > options.lifetime)) {
    entries -= chunks.front()->entries.size();
    chunks.pop_front();
  }
}

RequestWindow::Ring RequestWindow::Ring::Freeze() const {
  Ring copy = *this;
  if (!chunks.empty()) copy.chunks.back() = std::make_shared<Chunk>(*chunks.back());
  return copy;
}

std::vector<RequestWindow::Entry> RequestWindow::Ring::Latest(const RequestWindowOptions& options,
                                                              Instant now) const {
  std::vector<Entry> latest;
  latest.reserve(std::min(entries, options.requests));
  for (size_t i = chunks.size(); i-- > 0 && now - chunks[i]->opened <= options.lifetime;) {
    const std::vector<Entry>& held = chunks[i]->entries;
    const size_t taken = std::min(held.size(), options.requests - latest.size());
    latest.insert(latest.end(), held.end() - static_cast<ptrdiff_t>(taken), held.end());
  }
  return latest;
}

RequestWindow::RequestWindow(const RequestWindowOptions& options) { Configure(options); }

void RequestWindow::Configure(const RequestWindowOptions& options) {
  CheckRequestWindowOptions(options);
  const MutexLock lock(mutex_);
  options_ = options;
}

uint32_t RequestWindow::NumberOf(const std::string& name, Instant now) {
  if (name.empty()) return kNoBackend;
  auto found = numbers_.find(name);
  if (found == numbers_.end()) {
    size_t number = backends_.size();
    if (number < kMaxBackends) {
      backends_.emplace_back();
    } else {
      number = std::ranges::min_element(backends_, {}, &Backend::last_seen) - backends_.begin();
      if (now - backends_[number].last_seen <= options_.lifetime) {
        throw UserError(fmt::format("'{}' is one backend too many; use at most {} names",
                                    Printable(name), kMaxBackends));
      }
      numbers_.erase(backends_[number].name);
    }
    backends_[number].name = name;
    found = numbers_.emplace(name, number).first;
  }
  backends_[found->second].last_seen = now;
  return found->second;
}

void RequestWindow::Add(std::span<const RequestSample> batch, Instant now) {
  CheckRequestBatch(batch);
  std::vector<Entry> requests;
  std::vector<Entry> queries;
  requests.reserve(batch.size());
  const MutexLock lock(mutex_);
  const size_t known = backends_.size();
  try {
    for (const RequestSample& request : batch) {
      requests.push_back({static_cast<float>(request.latency_ms), NumberOf(request.slowest, now)});
      if (request.queries.empty() && !request.slowest.empty()) queries.push_back(requests.back());
      for (const QuerySample& query : request.queries) {
        queries.push_back({static_cast<float>(query.latency_ms), NumberOf(query.backend, now)});
      }
    }
  } catch (const UserError&) {
    for (; backends_.size() > known; backends_.pop_back()) numbers_.erase(backends_.back().name);
    throw;
  }
  requests_.Append(requests, options_, now);
  queries_.Append(queries, options_, now);
  added_ += batch.size();
}

TailSummary RequestWindow::Summarize(Instant now) const {
  RequestWindowOptions options;
  Ring request_ring;
  Ring query_ring;
  TailSummary summary;
  {
    const MutexLock lock(mutex_);
    options = options_;
    request_ring = requests_.Freeze();
    query_ring = queries_.Freeze();
    for (const Backend& backend : backends_) summary.backends.push_back({.name = backend.name});
  }
  std::vector<Entry> requests = request_ring.Latest(options, now);
  if (requests.empty()) return {};
  summary.requests = requests.size();

  const auto rank = [&](double place) { return requests.begin() + static_cast<ptrdiff_t>(place); };
  const auto low = rank(std::floor(RankOf(options.low_percentile, requests.size())));
  const auto high = rank(std::ceil(RankOf(options.high_percentile, requests.size())));
  const auto p99 = rank(std::ceil(RankOf(99, requests.size())) - 1);
  const auto tail = std::min(low, p99);
  std::ranges::nth_element(requests, tail, {}, &Entry::latency_ms);
  std::ranges::sort(tail, requests.end(), {}, &Entry::latency_ms);
  summary.request_p99_ms = p99->latency_ms;
  for (const Entry& request : std::span(low, high)) {
    if (request.backend != kNoBackend) ++summary.backends[request.backend].rbc;
  }

  std::vector<std::vector<float>> latencies(summary.backends.size());
  for (const Entry& query : query_ring.Latest(options, now)) {
    latencies[query.backend].push_back(query.latency_ms);
  }
  for (size_t i = 0; i < latencies.size(); ++i) {
    if (latencies[i].empty()) continue;
    BackendTail& backend = summary.backends[i];
    backend.queries = latencies[i].size();
    backend.query_mean_ms = std::accumulate(latencies[i].begin(), latencies[i].end(), 0.0) /
                            static_cast<double>(backend.queries);
    backend.query_p99_ms = PercentileOf(99, latencies[i]);
    backend.query_median_ms = PercentileOf(50, latencies[i]);
  }
  std::erase_if(summary.backends,
                [](const BackendTail& each) { return each.rbc == 0 && each.queries == 0; });
  std::ranges::sort(summary.backends, {}, &BackendTail::name);
  return summary;
}

uint64_t RequestWindow::added() const {
  const MutexLock lock(mutex_);
  return added_;
}

}  // namespace sherwood::controller
