#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "base/descriptor.h"
#include "server/recorder/trace_queue.h"
#include "server/settings/recording_settings.h"

struct evp_cipher_ctx_st;

namespace sherwood::server {

// One recording, in the format of trace_file_format.h. The file ends with a whole line, even on a
// full disk. Not thread-safe.
class TraceFile {
 public:
  // Throws UserError if the file cannot be made, or exists.
  explicit TraceFile(const RecordingSettings& settings);

  // `now` is the store's time. False if the line would take the file past its limit.
  bool Add(const TraceEvent& event, std::string_view partition_name, Seconds now);
  // Writes what was added. Throws UserError.
  void Flush();

  const std::string& path() const { return path_; }
  uint64_t accesses() const { return accesses_; }

 private:
  uint64_t Anonymize(uint64_t key_hash);

  const std::string path_;
  const Bytes max_bytes_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  const std::unique_ptr<evp_cipher_ctx_st, void (*)(evp_cipher_ctx_st*)> cipher_;
  Descriptor file_;
  std::string unwritten_;
  Bytes written_bytes_ = 0;
  uint64_t accesses_ = 0;
};

}  // namespace sherwood::server
