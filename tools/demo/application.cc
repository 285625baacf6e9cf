#include "tools/demo/application.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <poll.h>

#include "base/user_error.h"
#include "tools/cli/parallel.h"
#include "tools/workload/zipf.h"

namespace sherwood::tools {
namespace {

constexpr size_t kDemoWorkers = 32;
constexpr std::chrono::milliseconds kDemoTimeout{30'000};

using PageKeys = decltype(PageRequest::keys);

// Returns the keys that missed.
PageKeys GetAll(ServerLink& cache, PageKeys keys) {
  cache.outbox() += "get";
  for (const auto& each : keys) cache.outbox() += fmt::format(" {}", fmt::join(each, " "));
  cache.outbox() += "\r\n";
  constexpr std::string_view kHit = "VALUE ";
  for (std::string_view line = cache.ReadLine(); line != "END"; line = cache.ReadLine()) {
    if (!line.starts_with(kHit)) cache.Fail(fmt::format("it answered '{}' to get", line));
    line.remove_prefix(kHit.size());
    for (auto& each : keys) std::erase(each, line.substr(0, line.find(' ')));
    cache.SkipBytes(kDemoValueBytes + 2);
  }
  return keys;
}

void ExpectReply(ServerLink& cache, std::string_view wanted) {
  const std::string_view line = cache.ReadLine();
  if (line != wanted) cache.Fail(fmt::format("it answered '{}' in place of {}", line, wanted));
}

void SetAll(ServerLink& cache, std::span<const std::string> keys, std::string_view value) {
  for (const std::string& key : keys) {
    cache.outbox() += fmt::format("set {} 0 0 {}\r\n{}\r\n", key, value.size(), value);
  }
  for (size_t i = 0; i < keys.size(); ++i) ExpectReply(cache, "STORED");
}

}  // namespace

std::vector<PageRequest> DrawPageRequests(Duration length) {
  Random random(1);
  std::vector<PageRequest> requests;
  for (Duration at{0}; (at += Duration(Exponential(random) / kDemoRequestsPerSecond)) < length;) {
    PageRequest& request = requests.emplace_back(PageRequest{at});
    for (size_t i = 0; i < kDemoBackends.size(); ++i) {
      const DemoBackendModel& model = kDemoBackends[i];
      const Zipf popularity(model.keys, model.zipf_alpha);
      while (std::ssize(request.keys[i]) < model.keys_per_request) {
        std::string key = fmt::format("{}:{}", model.name, popularity(random));
        if (std::ranges::count(request.keys[i], key) == 0)
          request.keys[i].push_back(std::move(key));
      }
    }
  }
  return requests;
}

DemoApplication::DemoApplication(const std::string& cache_address, bool pushes,
                                 const DemoTimeline& timeline)
    : pushes_(pushes), timeline_(timeline) {
  for (const DemoBackendModel& model : kDemoBackends) {
    backends_.emplace_back(model, timeline, kDemoWorkers);
  }
  for (size_t i = 0; i < kDemoWorkers; ++i) caches_.emplace_back(cache_address, kDemoTimeout);
}

std::vector<PageOutcome> DemoApplication::Run(std::span<const PageRequest> requests) {
  std::vector<PageOutcome> outcomes(requests.size());
  std::atomic<size_t> next{0};
  RunInParallel(kDemoWorkers, kDemoWorkers, [&](size_t worker) {
    for (size_t i = next++; i < requests.size(); i = next++) {
      outcomes[i] = Serve(requests[i], worker);
    }
  });
  return outcomes;
}

PageOutcome DemoApplication::Serve(const PageRequest& request, size_t worker) {
  const Instant due = After(timeline_.start, request.at);
  std::this_thread::sleep_until(due);
  ServerLink& cache = caches_[worker];
  const PageKeys missing = GetAll(cache, request.keys);

  PageOutcome outcome;
  std::array<pollfd, kDemoBackends.size()> calls{};
  const Instant now = Instant::clock::now();
  for (size_t i = 0; i < calls.size(); ++i) {
    const Descriptor& link = backends_[i].link(worker);
    outcome.misses[i] = static_cast<int>(missing[i].size());
    calls[i] = {missing[i].empty() ? -1 : link.get(), POLLIN};
    if (!missing[i].empty() && !link.WriteAll({reinterpret_cast<const char*>(&now), sizeof now})) {
      throw UserError("cannot call a backend: " + ErrnoText());
    }
  }
  std::string slowest;
  while (std::ranges::any_of(calls, [](const pollfd& call) { return call.fd >= 0; })) {
    if (poll(calls.data(), calls.size(), kDemoTimeout.count()) == 0) {
      throw UserError("a backend does not answer");
    }
    for (size_t i = 0; i < calls.size(); ++i) {
      char reply = 0;
      if (calls[i].revents == 0) continue;
      if (read(calls[i].fd, &reply, 1) != 1) throw UserError("a backend closed its connection");
      calls[i] = {-1};
      slowest = fmt::format(":{}", kDemoBackends[i].name);
      SetAll(cache, missing[i], value_);
    }
  }
  outcome.latency_ms = 1000 * Duration(Instant::clock::now() - due).count();
  if (pushes_) {
    cache.outbox() += fmt::format("requests {:.2f}{}\r\n", outcome.latency_ms, slowest);
    ExpectReply(cache, "OK");
  }
  return outcome;
}

}  // namespace sherwood::tools
