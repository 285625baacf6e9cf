#include "tools/load/load_generator.h"

#include <fmt/format.h>
#include <sys/epoll.h>

#include <algorithm>
#include <array>
#include <deque>
#include <span>
#include <utility>

#include "base/units.h"
#include "base/user_error.h"
#include "tools/load/client_stream.h"

namespace sherwood::tools {
namespace {

using Elapsed = std::chrono::duration<double>;

constexpr std::chrono::milliseconds kReplyTimeout{10'000};

}  // namespace

struct LoadGenerator::Connection {
  ClientStream stream;
  Client* client = nullptr;
  size_t server = 0;
  RequestBatch batch;
  size_t sent_bytes = 0;
  bool waits_for_room = false;
  ReplyReader reader;
  size_t replies_owed = 0;
};

struct LoadGenerator::Client {
  std::vector<Connection> connections;
  size_t replies_owed = 0;
  Elapsed due{};
  bool only_reads = true;
};

struct LoadGenerator::Progress {
  Elapsed Now() const { return Time::clock::now() - start; }

  const Load& load;
  RequestDrawer drawer;
  Time start = Time::clock::now();
  std::deque<Client*> idle;
  uint64_t batches = 0;
  bool all_sent = false;
  LoadResult result;
};

LoadGenerator::LoadGenerator(std::vector<std::string> addresses, int clients, bool tls)
    : addresses_(std::move(addresses)),
      poller_(epoll_create1(EPOLL_CLOEXEC)),
      clients_(clients),
      inbox_(256 * kKiB) {
  const ClientTls context = tls ? MakeTrustingClientTls() : nullptr;
  for (Client& client : clients_) {
    for (size_t server = 0; server < addresses_.size(); ++server) {
      client.connections.push_back({{addresses_[server], context, kReplyTimeout}, &client, server});
    }
    for (Connection& connection : client.connections) Watch(EPOLL_CTL_ADD, connection);
  }
}

LoadGenerator::~LoadGenerator() = default;

void LoadGenerator::Fill(RequestMix mix, uint64_t keys,
                         std::function<size_t(std::string_view)> route) {
  mix.set_share = 1;
  mix.first_new_key = mix.first_new_key.value_or(0);
  // A batch fits in one TLS record: memcached 1.6.18 can stall on a longer one.
  constexpr size_t kBatchBytes = 15 * kKiB;
  constexpr size_t kRequestBytes = 64;
  const size_t depth = std::max<size_t>(kBatchBytes / (mix.value_bytes + kRequestBytes), 1);
  const LoadResult result = Run({.mix = mix,
                                 .depth = static_cast<int>(depth),
                                 .duration = Elapsed::max(),
                                 .max_requests = keys,
                                 .route = std::move(route)});
  if (result.replies.errors > 0) {
    throw UserError(fmt::format("{} of {} sets were refused", result.replies.errors, keys));
  }
}

LoadResult LoadGenerator::Run(const Load& load) {
  Progress run{load, {load.mix, ++runs_}};
  for (Client& client : clients_) run.idle.push_back(&client);
  std::array<epoll_event, 64> events{};
  for (SendWhatIsDue(run); !run.all_sent || run.idle.size() < clients_.size();) {
    const bool spins = !run.all_sent && !run.idle.empty();
    const int ready = epoll_wait(poller_.get(), events.data(), events.size(),
                                 spins ? 0 : static_cast<int>(kReplyTimeout.count()));
    if (ready == 0 && !spins) {
      throw UserError(fmt::format("{}: no reply in ten seconds", fmt::join(addresses_, " or ")));
    }
    for (const epoll_event& event : std::span(events).first(std::max(ready, 0))) {
      Connection& connection = *static_cast<Connection*>(event.data.ptr);
      try {
        if ((event.events & EPOLLOUT) != 0) Flush(connection);
        if (event.events != EPOLLOUT) Receive(run, connection);
      } catch (const UserError& error) {
        throw UserError(fmt::format("{}: {}", addresses_[connection.server], error.what()));
      }
      SendWhatIsDue(run);
    }
    if (spins) SendWhatIsDue(run);
  }
  return std::move(run.result);
}

void LoadGenerator::SendWhatIsDue(Progress& run) {
  const Load& load = run.load;
  while (!run.idle.empty() && !run.all_sent) {
    const Elapsed now = run.Now();
    const Elapsed due = load.batches_per_second > 0
                            ? Elapsed(static_cast<double>(run.batches) / load.batches_per_second)
                            : now;
    run.all_sent = due >= load.duration || run.result.requests() >= load.max_requests;
    if (run.all_sent || due > now) return;
    Client& client = *run.idle.front();
    run.idle.pop_front();
    client.due = due;
    SendBatch(run, client);
  }
}

void LoadGenerator::SendBatch(Progress& run, Client& client) {
  const Load& load = run.load;
  const size_t round_robin = run.batches++ % addresses_.size();
  client.only_reads = true;
  for (int i = 0; i < load.depth && run.result.requests() < load.max_requests; ++i) {
    const RequestDrawer::Draw draw = run.drawer.Next();
    run.drawer.Append(draw,
                      client.connections.at(load.route ? load.route(draw.key) : round_robin).batch);
    ++(draw.is_set ? run.result.sets : run.result.gets);
    client.only_reads = client.only_reads && !draw.is_set;
  }
  for (Connection& connection : client.connections) {
    connection.batch.EndMultiget();
    connection.replies_owed = connection.batch.replies();
    client.replies_owed += connection.replies_owed;
    if (connection.replies_owed > 0) Flush(connection);
  }
}

void LoadGenerator::Flush(Connection& connection) {
  connection.sent_bytes +=
      connection.stream.Send(connection.batch.bytes().substr(connection.sent_bytes));
  const bool has_more = connection.sent_bytes < connection.batch.bytes().size();
  if (std::exchange(connection.waits_for_room, has_more) != has_more)
    Watch(EPOLL_CTL_MOD, connection);
  if (has_more) return;
  connection.batch.Clear();
  connection.sent_bytes = 0;
}

void LoadGenerator::Receive(Progress& run, Connection& connection) {
  size_t replies = 0;
  for (size_t received = inbox_.size(); received == inbox_.size();) {
    received = connection.stream.Receive(inbox_);
    replies += connection.reader.Read(run.load.mix, {inbox_.data(), received}, run.result.replies);
  }
  if (replies > connection.replies_owed) throw UserError("it sent a reply that nobody asked for");
  connection.replies_owed -= replies;
  Client& client = *connection.client;
  client.replies_owed -= replies;
  if (replies == 0 || client.replies_owed > 0) return;
  if (client.only_reads)
    run.result.read_microseconds.push_back((run.Now() - client.due).count() * 1e6);
  run.idle.push_back(&client);
}

void LoadGenerator::Watch(int operation, Connection& connection) const {
  epoll_event event{connection.waits_for_room ? EPOLLIN | EPOLLOUT : EPOLLIN, {&connection}};
  if (epoll_ctl(poller_.get(), operation, connection.stream.fd(), &event) != 0) {
    throw UserError("cannot watch a connection: " + ErrnoText());
  }
}

}  // namespace sherwood::tools
