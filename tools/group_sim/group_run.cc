// The loop is closed: a client sends its next request when it has the last one's answer, so the
// busiest queue sets the pace. Strong mode follows the state table of the thesis's Figure 3.4.

#include "tools/group_sim/group_run.h"

#include <unordered_map>
#include <vector>

#include "tools/group_sim/rack.h"
#include "tools/workload/zipf.h"

namespace sherwood::tools {
namespace {

class GroupRun {
 public:
  GroupRun(const GroupDeployment& deployment, GroupDesign design)
      : deployment_(deployment),
        costs_(deployment.costs),
        design_(design),
        rack_(deployment),
        network_(rack_.queues()),
        requests_(deployment.clients()),
        ranks_(deployment.keys, deployment.alpha),
        random_(deployment.seed) {}

  GroupOutcome Run() {
    for (uint32_t client = 0; client < requests_.size(); ++client) Begin(client);
    const uint64_t half = deployment_.requests() / 2;
    RunFor(half);
    const double start_ns = network_.now_ns();
    const double bytes_before = rack_.bytes_between_servers();
    const std::vector<double> busy_before = network_.BusyNs();
    RunFor(half);

    const double span_ns = network_.now_ns() - start_ns;
    const double bytes = rack_.bytes_between_servers() - bytes_before;
    const auto answered = static_cast<double>(half);
    GroupOutcome outcome{.million_per_second = 1000 * answered / span_ns,
                         .cached = static_cast<double>(tally_.cached) / answered,
                         .waited = static_cast<double>(tally_.waited) / answered,
                         .coherence = bytes == 0 ? 0 : tally_.coherence_bytes / bytes};
    std::vector<double> utilisation = network_.BusyNs();
    for (size_t i = 0; i < utilisation.size(); ++i) {
      utilisation[i] = (utilisation[i] - busy_before[i]) / span_ns;
    }
    rack_.Summarise(utilisation, outcome);
    return outcome;
  }

 private:
  using Access = SimulatedRack::Access;
  using Writes = GroupDesign::Writes;

  // The message that has just reached a core, after its service time there.
  enum class Step : uint8_t {
    kRequest,
    kCacheMiss,
    kCacheHit,
    kServed,
    kReply,
    kAnswered,
    kStampAsked,
    kStampGiven,
    kInvalidate,
    kAck,
    kUpdate,
  };

  // An update outlives its client's request, so it carries the key and the timestamp.
  struct Event {
    Step step;
    uint32_t core;
    uint32_t client;
    uint64_t key;
    uint64_t stamp;
  };

  struct Request {
    uint64_t key;
    bool is_write;
    bool is_cached;
    bool has_waited = false;
    uint32_t entry_core;
    uint32_t core;  // that carries it out
    uint32_t peers_due = 0;
    uint64_t stamp = 0;
  };

  struct Copy {
    uint64_t stamp = 0;
    bool is_valid = true;
    std::vector<uint32_t> waiting;  // clients; the first is a reader
  };

  // Kept in strong mode, while writes or their updates are under way.
  struct WriteState {
    std::vector<Copy> copies;
    uint64_t home_stamp = 0;
    uint32_t in_flight = 0;
  };

  struct Tally {
    uint64_t answered = 0;
    uint64_t cached = 0;
    uint64_t waited = 0;
    double coherence_bytes = 0;
  };

  void RunFor(uint64_t answers) {
    tally_ = {};
    while (tally_.answered < answers) Handle(network_.Finish());
  }

  void Handle(const Event& event) {
    switch (event.step) {
      case Step::kRequest:
        return Admit(event.client);
      case Step::kCacheMiss:
        return GoToStore(event.client);
      case Step::kCacheHit:
        return UseCopy(event.client);
      case Step::kServed:
        return Reply(event.client);
      case Step::kReply:
        return Answer(event.client);
      case Step::kAnswered:
        return End(event.client);
      case Step::kStampAsked:
        return GiveStamp(event);
      case Step::kStampGiven:
        return Publish(event.client);
      case Step::kInvalidate:
        return Invalidate(event);
      case Step::kAck:
        return CountAck(event.client);
      case Step::kUpdate:
        return design_.is_strong ? Update(event) : CountDelivery(event.client);
    }
  }

  // A request's way in and out.

  void Begin(uint32_t client) {
    const uint64_t key = ranks_(random_);
    const bool is_write = Uniform(random_) < deployment_.write_share;
    const bool is_cached = design_.writes != Writes::kNoCache && key <= deployment_.cached_keys;
    auto core = static_cast<uint32_t>(random_() % rack_.cores());
    if (deployment_.informed_clients && !is_cached) core = StoreCore(key, is_write);
    const Request& request = requests_[client] = {
        .key = key, .is_write = is_write, .is_cached = is_cached, .entry_core = core, .core = core};
    Start(rack_.FromClient(core, RequestBytes(request)), Step::kRequest, core, client);
  }

  void Admit(uint32_t client) {
    Request& request = requests_[client];
    const bool probes = design_.writes != Writes::kNoCache && !deployment_.informed_clients;
    if (!request.is_cached && !probes) return GoToStore(client);
    if (request.is_cached && request.is_write && design_.writes == Writes::kPrimaryBroadcast) {
      request.core = AnyCoreOf(HomeOf(request.key));
    }
    Start(rack_.Message(request.entry_core, request.core, RequestBytes(request), Access::kShared),
          request.is_cached ? Step::kCacheHit : Step::kCacheMiss, request.core, client);
  }

  void GoToStore(uint32_t client) {
    Request& request = requests_[client];
    const bool is_crew = design_.substrate == GroupDesign::Substrate::kCrew;
    const uint32_t home = HomeOf(request.key);
    const bool reads_in_place = is_crew && !request.is_write;
    const bool is_remote = home != rack_.ServerOf(request.core);
    if (reads_in_place && is_remote && costs_.items_per_remote_read > 0) {
      return Start(rack_.RemoteRead(request.core, home), Step::kReply, request.core, client);
    }
    if (!reads_in_place || is_remote) request.core = StoreCore(request.key, request.is_write);
    Start(rack_.Message(request.entry_core, request.core, RequestBytes(request),
                        is_crew ? Access::kShared : Access::kExclusive),
          Step::kServed, request.core, client);
  }

  void Reply(uint32_t client) {
    const Request& request = requests_[client];
    Start(rack_.Message(request.core, request.entry_core, ReplyBytes(request), Access::kNone),
          Step::kReply, request.entry_core, client);
  }

  void Answer(uint32_t client) {
    const Request& request = requests_[client];
    Start(rack_.ToClient(request.entry_core, ReplyBytes(request)), Step::kAnswered,
          request.entry_core, client);
  }

  void End(uint32_t client) {
    ++tally_.answered;
    tally_.cached += requests_[client].is_cached ? 1 : 0;
    tally_.waited += requests_[client].has_waited ? 1 : 0;
    Begin(client);
  }

  // The copies.

  void UseCopy(uint32_t client) {
    Request& request = requests_[client];
    if (const auto found = write_states_.find(request.key); found != write_states_.end()) {
      Copy& copy = found->second.copies[rack_.ServerOf(request.core)];
      // A write waits behind readers, or they might wait for ever.
      if (request.is_write ? !copy.waiting.empty() : !copy.is_valid) {
        request.has_waited = true;
        return copy.waiting.push_back(client);
      }
    }
    return request.is_write ? BeginWrite(client) : Reply(client);
  }

  void BeginWrite(uint32_t client) {
    Request& request = requests_[client];
    if (design_.is_strong) {
      WriteState& state = write_states_[request.key];
      state.copies.resize(deployment_.servers);
      ++state.in_flight;
      const uint32_t server = rack_.ServerOf(request.core);
      const uint64_t version = state.copies[server].stamp / deployment_.servers + 1;
      request.stamp = version * deployment_.servers + server;
    }
    if (design_.writes != Writes::kPrimaryTimestamp) return Publish(client);
    SendCoherence(request.core, AnyCoreOf(HomeOf(request.key)), costs_.key_bytes, Access::kShared,
                  Step::kStampAsked, client);
  }

  void GiveStamp(const Event& event) {
    Request& request = requests_[event.client];
    if (design_.is_strong) request.stamp = ++write_states_.at(event.key).home_stamp;
    SendCoherence(event.core, request.core, costs_.timestamp_bytes, Access::kNone,
                  Step::kStampGiven, event.client);
  }

  void Publish(uint32_t client) {
    Request& request = requests_[client];
    request.peers_due = deployment_.servers - 1;
    if (!design_.is_strong) return Broadcast(Step::kUpdate, client);
    Raise(CopyAt(request.key, request.core), request.stamp);
    Broadcast(Step::kInvalidate, client);
  }

  // An eventual write needs no acknowledgement. But its client is held until the updates arrive,
  // or they would pile up without bound and count as work done.
  void CountDelivery(uint32_t client) {
    if (--requests_[client].peers_due == 0) Reply(client);
  }

  void Invalidate(const Event& event) {
    Raise(CopyAt(event.key, event.core), event.stamp);
    SendCoherence(event.core, requests_[event.client].core,
                  costs_.key_bytes + costs_.timestamp_bytes, Access::kNone, Step::kAck,
                  event.client);
  }

  void CountAck(uint32_t client) {
    Request& request = requests_[client];
    if (--request.peers_due > 0) return;
    // A write that a higher one has overtaken sends no update.
    if (CopyAt(request.key, request.core).stamp == request.stamp) {
      write_states_.at(request.key).in_flight += deployment_.servers - 1;
      Broadcast(Step::kUpdate, client);
    }
    Update({Step::kUpdate, request.core, client, request.key, request.stamp});
    Reply(client);
  }

  void Update(const Event& event) {
    Copy& copy = CopyAt(event.key, event.core);
    if (copy.stamp == event.stamp) {
      copy.is_valid = true;
      for (const uint32_t client : std::exchange(copy.waiting, {})) {
        requests_[client].is_write ? BeginWrite(client) : Reply(client);
      }
    }
    if (--write_states_.at(event.key).in_flight == 0) write_states_.erase(event.key);
  }

  static void Raise(Copy& copy, uint64_t stamp) {
    if (stamp <= copy.stamp) return;
    copy.stamp = stamp;
    copy.is_valid = false;
  }

  Copy& CopyAt(uint64_t key, uint32_t core) {
    return write_states_.at(key).copies[rack_.ServerOf(core)];
  }

  // Messages and places.

  void Broadcast(Step step, uint32_t client) {
    const uint32_t from = requests_[client].core;
    const double bytes = costs_.key_bytes + costs_.timestamp_bytes +
                         (step == Step::kUpdate ? costs_.value_bytes : 0);
    for (uint32_t i = 1; i < deployment_.servers; ++i) {
      const uint32_t server = (rack_.ServerOf(from) + i) % deployment_.servers;
      SendCoherence(from, AnyCoreOf(server), bytes, Access::kShared, step, client);
    }
  }

  // A message that only keeps the copies coherent.
  void SendCoherence(uint32_t from, uint32_t to, double bytes, Access access, Step step,
                     uint32_t client) {
    const double before = rack_.bytes_between_servers();
    Start(rack_.Message(from, to, bytes, access), step, to, client);
    tally_.coherence_bytes += rack_.bytes_between_servers() - before;
  }

  void Start(const JobPath& path, Step step, uint32_t core, uint32_t client) {
    network_.Start(path, {step, core, client, requests_[client].key, requests_[client].stamp});
  }

  double RequestBytes(const Request& request) const {
    return costs_.key_bytes + (request.is_write ? costs_.value_bytes : 0);
  }
  double ReplyBytes(const Request& request) const {
    return request.is_write ? 0 : costs_.value_bytes;
  }

  // SplitMix64's mix, so that the seed also moves the hot keys about.
  uint32_t OwnerOf(uint64_t key) const {
    uint64_t hash = key + deployment_.seed * 0x9e3779b97f4a7c15;
    hash = (hash ^ (hash >> 30)) * 0xbf58476d1ce4e5b9;
    hash = (hash ^ (hash >> 27)) * 0x94d049bb133111eb;
    return static_cast<uint32_t>((hash ^ (hash >> 31)) % rack_.cores());
  }
  uint32_t HomeOf(uint64_t key) const { return rack_.ServerOf(OwnerOf(key)); }
  uint32_t AnyCoreOf(uint32_t server) {
    return server * deployment_.cores + static_cast<uint32_t>(random_() % deployment_.cores);
  }
  uint32_t StoreCore(uint64_t key, bool is_write) {
    const bool any = design_.substrate == GroupDesign::Substrate::kCrew && !is_write;
    return any ? AnyCoreOf(HomeOf(key)) : OwnerOf(key);
  }

  const GroupDeployment deployment_;
  const GroupCosts costs_;
  const GroupDesign design_;
  SimulatedRack rack_;
  QueueNetwork<Event> network_;
  std::vector<Request> requests_;  // one for each client
  std::unordered_map<uint64_t, WriteState> write_states_;
  const Zipf ranks_;
  Random random_;
  Tally tally_;
};

}  // namespace

GroupOutcome SimulateGroup(const GroupDeployment& deployment, GroupDesign design) {
  return GroupRun(deployment, design).Run();
}

}  // namespace sherwood::tools
