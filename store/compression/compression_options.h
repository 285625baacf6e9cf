#pragma once

namespace sherwood::store {

struct CompressionOptions {
  // For the partitions that have no setting of their own.
  bool is_on = false;
  // The share of one core that the compressor may use.
  double cpu_share = 0.25;

  bool operator==(const CompressionOptions&) const = default;
};

}  // namespace sherwood::store
