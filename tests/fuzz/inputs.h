#pragma once

#include <sys/mman.h>

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/descriptor.h"
#include "base/user_error.h"
#include "protocol/binary/binary_packet.h"
#include "tests/fuzz/targets.h"

// Turns a fuzzer's input into what the product reads.

namespace sherwood::fuzz {

// What lies between the marks, empty parts too. A mark, unlike a length, survives an insertion.
inline std::vector<std::string_view> PartsOf(std::string_view input, std::string_view mark) {
  std::vector<std::string_view> parts;
  for (size_t end = 0; (end = input.find(mark)) != std::string_view::npos;) {
    parts.push_back(input.substr(0, end));
    input.remove_prefix(end + mark.size());
  }
  parts.push_back(input);
  return parts;
}

// For input that may be bad. Any exception other than a UserError is a finding.
inline void AcceptOrRefuse(const std::function<void()>& read) try {
  read();
} catch (const UserError&) {
  return;
}

// In four bytes, little-endian.
inline std::string LengthField(size_t bytes) {
  std::string field(4, '\0');
  protocol::binary::Save(field.data(), htole32(bytes));
  return field;
}

inline Descriptor FileInMemory(std::string_view bytes) {
  Descriptor file(memfd_create("fuzz", MFD_CLOEXEC));
  Require(file.WriteAll(bytes), "a file in memory can be written");
  return file;
}

}  // namespace sherwood::fuzz
