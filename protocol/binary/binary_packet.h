#pragma once

#include <endian.h>

#include <cstdint>
#include <cstring>

namespace sherwood::protocol::binary {

inline constexpr uint8_t kRequestMagic = 0x80;
inline constexpr uint8_t kResponseMagic = 0x81;

// Starts every packet; extras, key and value follow. Its numbers are big-endian.
struct Header {
  uint8_t magic;
  uint8_t opcode;
  uint16_t key_bytes;
  uint8_t extras_bytes;
  uint8_t data_type;
  uint16_t status;
  uint32_t body_bytes;
  uint32_t opaque;
  uint64_t cas;
};
static_assert(sizeof(Header) == 24);

// The opcodes that work on no key. The parser's table has the others.
inline constexpr uint8_t kQuit = 0x07;
inline constexpr uint8_t kFlush = 0x08;
inline constexpr uint8_t kNoop = 0x0a;
inline constexpr uint8_t kVersion = 0x0b;
inline constexpr uint8_t kStat = 0x10;
inline constexpr uint8_t kQuitQuietly = 0x17;
inline constexpr uint8_t kFlushQuietly = 0x18;
inline constexpr uint8_t kSaslMechanisms = 0x20;
inline constexpr uint8_t kSaslStart = 0x21;
inline constexpr uint8_t kSaslStep = 0x22;

// Statuses.
inline constexpr uint16_t kSuccess = 0x00;
inline constexpr uint16_t kNotFound = 0x01;
inline constexpr uint16_t kExists = 0x02;
inline constexpr uint16_t kTooLarge = 0x03;
inline constexpr uint16_t kInvalid = 0x04;
inline constexpr uint16_t kNotStored = 0x05;
inline constexpr uint16_t kNotNumeric = 0x06;
inline constexpr uint16_t kAuthError = 0x20;
inline constexpr uint16_t kAuthContinue = 0x21;
inline constexpr uint16_t kUnknownOpcode = 0x81;
inline constexpr uint16_t kNoMemory = 0x82;
inline constexpr uint16_t kTemporaryFailure = 0x86;

// An unaligned load, with no change of byte order.
template <typename Plain>
Plain Load(const char* from) {
  Plain value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <typename Plain>
char* Save(char* to, const Plain& value) {
  std::memcpy(to, &value, sizeof value);
  return to + sizeof value;
}

}  // namespace sherwood::protocol::binary
