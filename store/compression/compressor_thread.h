#pragma once

#include <atomic>
#include <thread>

#include "store/compression/compression_options.h"
#include "store/store.h"

namespace sherwood::store {

// Runs a Compressor within a share of one core. When that share runs short, it compresses faster
// and less well. Thread-safe.
class CompressorThread {
 public:
  CompressorThread(Store& store, const CompressionOptions& options);

  void Configure(const CompressionOptions& options);

 private:
  void Run(Store& store, const std::stop_token& stop);

  std::atomic<bool> is_on_;
  std::atomic<double> cpu_share_;
  std::jthread thread_;
};

}  // namespace sherwood::store
