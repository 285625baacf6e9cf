#pragma once

#include <optional>
#include <string>
#include <thread>
#include <unordered_map>

#include "controller/controller.h"
#include "server/recorder/trace_file.h"
#include "server/recorder/trace_queue.h"
#include "server/settings/recording_settings.h"
#include "store/stats/access_feed.h"
#include "store/store.h"

namespace sherwood::server {

// Records the accesses to a sample of the keys, for sherwood-sim. Workers only queue them, and a
// thread of its own writes the file. It must outlive the store's traffic. One thread configures it.
class TraceRecorder final : public store::AccessListener {
 public:
  TraceRecorder(store::Store& store, const controller::Controller& controller)
      : store_(store), controller_(controller) {}

  // If the settings have changed, ends the current recording and starts the one that they name.
  // Errors are only logged, so that the cache keeps serving.
  void Configure(const RecordingSettings& settings);

  void OnAccess(store::AccessKind kind, const Key& key, PartitionId partition, size_t value_bytes,
                Seconds expiry) override;

 private:
  void Record(const std::stop_token& stop);
  // False once the file is full.
  bool WriteQueued();
  std::string_view NameOf(PartitionId partition, Instant now);

  store::Store& store_;
  const controller::Controller& controller_;
  RecordingSettings settings_;
  TraceQueue queue_;

  // While the thread runs, only it uses these.
  std::optional<TraceFile> file_;
  std::unordered_map<PartitionId, std::string> names_;
  Instant names_read_at_;

  std::jthread thread_;  // declared last, so that it stops first
};

}  // namespace sherwood::server
