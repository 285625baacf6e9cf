#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "store/encoding/region_table.h"

// A record on flash is a checksum and then a value. The checksum also covers the key, the record's
// id, and a salt that is new at each cold start. So a record fails it if it is damaged, if it is
// another key's, or if it is left over from an earlier write to its place.

namespace sherwood::store {

struct RecordName {
  uint64_t salt = 0;
  RecordId id = 0;
  std::string_view key;
};

// Fills in the checksum, once the value is in place.
void SealRecord(const RecordName& name, char* record, size_t value_bytes);

// The record's value, unless it fails its checksum.
std::optional<std::string_view> OpenRecord(const RecordName& name, const char* record,
                                           size_t value_bytes);

}  // namespace sherwood::store
