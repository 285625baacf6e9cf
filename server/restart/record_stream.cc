#include "server/restart/record_stream.h"

#include <algorithm>
#include <boost/endian/conversion.hpp>

namespace sherwood::server {
namespace {

constexpr size_t kRecordHeaderBytes = 1 + sizeof(uint32_t);

constexpr unsigned kDigitBits = 7;
constexpr uint8_t kMoreDigits = 1U << kDigitBits;
constexpr size_t kMaxDigits = 10;

[[noreturn]] void FailMalformed() { throw DamagedFile("a record is cut short or malformed"); }

inline std::string_view Take(std::string_view& from, uint64_t bytes) {
  if (bytes > from.size()) FailMalformed();
  const std::string_view taken(from.data(), bytes);
  from.remove_prefix(bytes);
  return taken;
}

}  // namespace

void RecordWriter::Begin(uint8_t type) {
  EndRecord();
  record_start_ = size_;
  *Room(kRecordHeaderBytes) = static_cast<char>(type);
  size_ += kRecordHeaderBytes;
}

void RecordWriter::AddNumber(uint64_t number) {
  char* const begin = Room(kMaxDigits);
  char* to = begin;
  for (; number >= kMoreDigits; number >>= kDigitBits) {
    *to++ = static_cast<char>(number | kMoreDigits);
  }
  *to++ = static_cast<char>(number);
  size_ += to - begin;
}

void RecordWriter::AddString(std::string_view bytes) {
  std::copy_n(bytes.data(), bytes.size(), AddUnfilledString(bytes.size()));
}

char* RecordWriter::AddUnfilledString(size_t size) {
  AddNumber(size);
  char* const begin = Room(size);
  size_ += size;
  return begin;
}

std::string_view RecordWriter::Finish() {
  EndRecord();
  return {buffer_.data(), size_};
}

void RecordWriter::Clear() {
  size_ = 0;
  record_start_.reset();
}

inline char* RecordWriter::Room(size_t bytes) {
  if (size_ + bytes > buffer_.size()) buffer_.resize(size_ + bytes);
  return buffer_.data() + size_;
}

void RecordWriter::EndRecord() {
  if (!record_start_) return;
  boost::endian::store_little_u32(reinterpret_cast<uint8_t*>(&buffer_[*record_start_ + 1]),
                                  size_ - *record_start_ - kRecordHeaderBytes);
  record_start_.reset();
}

uint64_t Record::Number() {
  uint64_t number = 0;
  for (size_t i = 0; i < std::min(fields_.size(), kMaxDigits); ++i) {
    const auto digit = static_cast<uint8_t>(fields_[i]);
    number |= (uint64_t{digit} % kMoreDigits) << (i * kDigitBits);
    if (digit >= kMoreDigits) continue;
    fields_.remove_prefix(i + 1);
    return number;
  }
  FailMalformed();
}

std::string_view Record::String() { return Take(fields_, Number()); }

std::optional<Record> RecordReader::Next() {
  if (unread_.empty()) return std::nullopt;
  const auto* const header =
      reinterpret_cast<const uint8_t*>(Take(unread_, kRecordHeaderBytes).data());
  return Record(header[0], Take(unread_, boost::endian::load_little_u32(header + 1)));
}

}  // namespace sherwood::server
