#include "server/net/network.h"

#include <event2/event.h>
#include <fmt/core.h>

#include <algorithm>

namespace sherwood::server {
namespace {

// The budget of each direction. The two must fit beside the items in a container of 1.2 times -m.
Bytes BufferBudgetBytes(const Settings& settings) {
  return std::max({24 * kMiB, settings.memory_bytes / 32, 2 * settings.protocol.max_item_bytes});
}

std::vector<std::unique_ptr<Worker>> MakeWorkers(WorkerEnvironment& environment,
                                                 std::span<const Listener> listeners) {
  std::vector<std::unique_ptr<Worker>> workers(environment.settings.threads);
  for (auto& worker : workers) worker = std::make_unique<Worker>(environment, listeners);
  return workers;
}

}  // namespace

Network::Network(const Settings& settings, std::vector<Listener> listeners, const Clock& clock,
                 store::Store& store, protocol::Service& service, TlsContext* tls)
    : listeners_(std::move(listeners)),
      environment_{.settings = settings,
                   .clock = clock,
                   .store = store,
                   .service = service,
                   .tls = tls,
                   .input_budget = BufferBudget(BufferBudgetBytes(settings)),
                   .output_budget = BufferBudget(BufferBudgetBytes(settings))},
      workers_(MakeWorkers(environment_, listeners_)),
      acceptor_(environment_, listeners_, workers_),
      baseline_(CountTotals()) {}

// A running worker may read any other's stats, so all must stop before one is destroyed.
Network::~Network() { Stop(); }

void Network::Start() {
  for (size_t i = 0; i < workers_.size(); ++i) {
    workers_[i]->loop().Start(fmt::format("worker-{}", i));
  }
  acceptor_.Start();
}

void Network::Stop() {
  acceptor_.Stop();
  for (const auto& worker : workers_) worker->loop().Stop();
}

Network::Totals Network::CountTotals() const {
  const auto sum = [this](Counter WorkerCounters::*counter) {
    uint64_t total = 0;
    for (const auto& worker : workers_) total += (worker->counters().*counter).value();
    return total;
  };
  const AcceptorCounters& accepts = acceptor_.counters();
  return {{"total_connections", accepts.accepted.value()},
          {"rejected_connections", accepts.rejected.value()},
          {"listen_disabled_num", accepts.pauses.value()},
          {"time_in_listen_disabled_us", accepts.paused_microseconds.value()},
          {"bytes_read", sum(&WorkerCounters::bytes_read)},
          {"bytes_written", sum(&WorkerCounters::bytes_written)},
          {"conn_yields", sum(&WorkerCounters::yields)},
          {"idle_kicks", sum(&WorkerCounters::idle_kicks)},
          {"stall_kicks", sum(&WorkerCounters::stall_kicks)},
          {"buffer_waits", sum(&WorkerCounters::budget_waits)},
          {"direct_sets", sum(&WorkerCounters::direct_sets)}};
}

void Network::AppendStats(protocol::StatList& stats) const {
  const auto add = [&stats](const char* name, auto value) {
    stats.emplace_back(name, std::to_string(value));
  };
  const int open = environment_.open_connections;
  stats.emplace_back("libevent", event_get_version());
  add("threads", workers_.size());
  add("io_uring_threads", std::ranges::count_if(workers_, &Worker::uses_io_uring));
  add("max_connections", environment_.settings.max_connections);
  add("curr_connections", open);
  add("connection_structures", open + listeners_.size());
  add("accepting_conns", acceptor_.accepting() ? 1 : 0);
  add("read_buf_bytes", environment_.input_budget.held_bytes());
  add("response_obj_bytes", environment_.output_budget.held_bytes());
  add("response_pinned_bytes", environment_.pin_budget.held_bytes());

  const std::scoped_lock lock(baseline_mutex_);
  const Totals totals = CountTotals();
  for (size_t i = 0; i < totals.size(); ++i) {
    add(totals[i].first, totals[i].second - baseline_[i].second);
  }
}

void Network::ResetStats() {
  const std::scoped_lock lock(baseline_mutex_);
  baseline_ = CountTotals();
}

protocol::StatList Network::DescribeConnections() const {
  protocol::StatList stats;
  for (const Listener& listener : listeners_) {
    const int id = listener.socket.get();
    stats.emplace_back(fmt::format("{}:addr", id), listener.Describe());
    stats.emplace_back(fmt::format("{}:state", id),
                       listener.transport == Transport::kUdp ? "conn_read" : "conn_listening");
  }
  for (const auto& worker : workers_) worker->DescribeConnections(stats);
  return stats;
}

}  // namespace sherwood::server
