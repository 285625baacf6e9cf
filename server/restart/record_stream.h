#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

// What a block of the restart file holds: typed records made of numbers and strings.
// docs/internals/formats.md specifies them. Nothing here is thread-safe.

namespace sherwood::server {

// The file cannot be used. what() says why.
class DamagedFile : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Gathers the records of one block in memory.
class RecordWriter {
 public:
  // Starts a record. The fields that follow belong to it.
  void Begin(uint8_t type);
  void AddNumber(uint64_t number);
  void AddString(std::string_view bytes);
  // Adds a string of that size, for the caller to fill before the next call.
  char* AddUnfilledString(size_t size);

  size_t size() const { return size_; }
  // Ends the last record, and gives them all.
  std::string_view Finish();
  // Starts again, and keeps the memory.
  void Clear();

 private:
  char* Room(size_t bytes);
  void EndRecord();

  std::string buffer_;  // the first size_ bytes are in use
  size_t size_ = 0;
  std::optional<size_t> record_start_;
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

class RecordReader {
 public:
  explicit RecordReader(std::string_view records) : unread_(records) {}

  // nullopt after the last. Throws DamagedFile.
  std::optional<Record> Next();

 private:
  std::string_view unread_;
};

}  // namespace sherwood::server
