#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "base/descriptor.h"

// The framing of the restart file: a header, then checksummed blocks of typed records made of
// numbers and strings. docs/internals/formats.md specifies it. Nothing here is thread-safe.

namespace sherwood::server {

// The file cannot be used. what() says why.
class DamagedFile : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Whether the file starts like a restart file of any version.
bool HasRestartMagic(const Descriptor& file);

class RecordWriter {
 public:
  explicit RecordWriter(const Descriptor& file);

  // Starts a record. The fields that follow belong to it.
  void Begin(uint8_t type);
  void AddNumber(uint64_t number);
  void AddString(std::string_view bytes);
  // Adds a string of that size, for the caller to fill before the next call.
  char* AddUnfilledString(size_t size);

  // Writes what is left. Returns the errno of the first write that failed, or 0.
  int Finish();

 private:
  void EndRecord();
  void WriteBlock();

  const Descriptor& file_;
  std::string block_;
  std::optional<size_t> record_start_;
  uint64_t checksum_ = 0;
  int error_ = 0;
};

// One record's fields. Reading past the last throws DamagedFile; those left unread are skipped.
class Record {
 public:
  Record(uint8_t type, std::string_view fields) : type_(type), fields_(fields) {}

  uint8_t type() const { return type_; }
  // For the fields that an earlier release did not write.
  bool has_more() const { return !fields_.empty(); }
  uint64_t Number();
  std::string_view String();

 private:
  uint8_t type_;
  std::string_view fields_;
};

// Reads from the file's start, whatever its offset. Every call may throw DamagedFile.
class RecordReader {
 public:
  explicit RecordReader(const Descriptor& file);

  // Valid until the next call. nullopt at the end of the file.
  std::optional<Record> Next();

 private:
  std::string_view Read(size_t bytes);
  void ReadBlock();

  const Descriptor& file_;
  uint64_t file_bytes_ = 0;
  uint64_t offset_ = 0;
  uint64_t checksum_ = 0;
  std::string buffer_;
  std::string_view unread_;
};

}  // namespace sherwood::server
