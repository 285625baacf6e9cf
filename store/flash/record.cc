#include "store/flash/record.h"

#include <cstring>

#include "base/key.h"

namespace sherwood::store {
namespace {

uint64_t ChecksumOf(const RecordName& name, std::string_view value) {
  return HashKey(value, HashKey(name.key, name.salt ^ name.id));
}

}  // namespace

void SealRecord(const RecordName& name, char* record, size_t value_bytes) {
  const uint64_t checksum = ChecksumOf(name, {record + RegionTable::kChecksumBytes, value_bytes});
  std::memcpy(record, &checksum, sizeof checksum);
}

std::optional<std::string_view> OpenRecord(const RecordName& name, const char* record,
                                           size_t value_bytes) {
  const std::string_view value(record + RegionTable::kChecksumBytes, value_bytes);
  const uint64_t checksum = ChecksumOf(name, value);
  if (std::memcmp(record, &checksum, sizeof checksum) != 0) return std::nullopt;
  return value;
}

}  // namespace sherwood::store
