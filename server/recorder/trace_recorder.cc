#include "server/recorder/trace_recorder.h"

#include <fmt/core.h>
#include <glog/logging.h>
#include <pthread.h>

#include <chrono>

namespace sherwood::server {

void TraceRecorder::Configure(const RecordingSettings& settings) {
  if (settings == settings_) return;
  settings_ = settings;
  thread_ = {};
  if (settings.file.empty()) return;
  try {
    file_.emplace(settings);
  } catch (const UserError& error) {
    LOG(ERROR) << "--record-trace: nothing is recorded: " << error.what();
    return;
  }
  queue_.TakeDropped();
  store_.SetAccessListener(this, settings.sample_rate);
  LOG(INFO) << fmt::format("recording {:g}% of the keys to {}", 100 * settings.sample_rate,
                           settings.file);
  thread_ = std::jthread([this](const std::stop_token& stop) { Record(stop); });
}

void TraceRecorder::OnAccess(store::AccessKind kind, const Key& key, PartitionId partition,
                             size_t value_bytes, Seconds expiry) {
  queue_.Push({.time = std::chrono::steady_clock::now(),
               .key_hash = key.hash,
               .value_bytes = static_cast<uint32_t>(value_bytes),
               .expiry = expiry,
               .partition = partition,
               .key_bytes = static_cast<uint8_t>(key.text.size()),
               .kind = kind});
}

void TraceRecorder::Record(const std::stop_token& stop) {
  constexpr std::chrono::milliseconds kWritePeriod{10};
  pthread_setname_np(pthread_self(), "recorder");
  std::string ending;
  try {
    while (ending.empty()) {
      std::this_thread::sleep_for(kWritePeriod);
      if (stop.stop_requested()) ending = "it was stopped";
      if (!WriteQueued()) ending = "it reached --record-max-size";
    }
  } catch (const UserError& error) {
    ending = error.what();
  }
  store_.SetAccessListener(nullptr, 0);
  LOG(INFO) << fmt::format("the recording in {} ended after {} accesses: {}", file_->path(),
                           file_->accesses(), ending);
  if (const uint64_t dropped = queue_.TakeDropped(); dropped > 0) {
    LOG(WARNING) << fmt::format(
        "the recording lacks {} accesses that came faster than it could write; lower "
        "--record-sample",
        dropped);
  }
  file_.reset();
}

bool TraceRecorder::WriteQueued() {
  bool has_room = true;
  for (uint64_t taken = 0; has_room && taken < TraceQueue::kCapacity; ++taken) {
    const std::optional<TraceEvent> event = queue_.Pop();
    if (!event) break;
    has_room = file_->Add(*event, NameOf(event->partition, event->time), store_.now());
  }
  file_->Flush();
  return has_room;
}

std::string_view TraceRecorder::NameOf(PartitionId partition, Instant now) {
  // A removed partition's id is used again, so names are not kept for long.
  constexpr std::chrono::milliseconds kNameLifetime{250};
  if (!names_.contains(partition) || now - names_read_at_ > kNameLifetime) {
    names_.try_emplace(partition, partition::kDefaultPartitionName);  // in case it is gone already
    for (const controller::PartitionReport& each : controller_.Report(now).partitions) {
      names_[each.id] = each.spec.name;
    }
    names_read_at_ = now;
  }
  return names_[partition];
}

}  // namespace sherwood::server
