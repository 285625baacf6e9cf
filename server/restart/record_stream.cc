#include "server/restart/record_stream.h"

#include <fmt/core.h>
#include <sys/stat.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/units.h"

namespace sherwood::server {
namespace {

constexpr std::string_view kMagic = "SHERWOOD";
// Rises only for a change that an older reader must not skip. New fields and records need none.
constexpr uint32_t kVersion = 1;

constexpr size_t kLengthBytes = 4;
constexpr size_t kChecksumBytes = 8;
constexpr size_t kBlockHeaderBytes = kLengthBytes + kChecksumBytes;
constexpr size_t kRecordHeaderBytes = 1 + kLengthBytes;
constexpr size_t kFullBlockBytes = 256 * kKiB;
// A block that is nearly full, and then the largest item.
constexpr size_t kMaxBlockBytes = kGiB + kMiB;

constexpr unsigned kDigitBits = 7;
constexpr uint8_t kMoreDigits = 1U << kDigitBits;

void PutLittleEndian(uint64_t value, size_t bytes, char* to) {
  for (size_t i = 0; i < bytes; ++i) to[i] = static_cast<char>(value >> (8 * i));
}

uint64_t LittleEndian(std::string_view bytes) {
  uint64_t value = 0;
  for (size_t i = 0; i < bytes.size(); ++i) {
    value |= uint64_t{static_cast<uint8_t>(bytes[i])} << (8 * i);
  }
  return value;
}

// Seeding with the previous block's checksum also detects missing, repeated or reordered blocks.
uint64_t Checksum(std::string_view payload, uint64_t previous) {
  return XXH3_64bits_withSeed(payload.data(), payload.size(), previous);
}

std::string_view Take(std::string_view& from, uint64_t bytes) {
  if (bytes > from.size()) throw DamagedFile("a record is cut short");
  const std::string_view taken = from.substr(0, bytes);
  from.remove_prefix(bytes);
  return taken;
}

}  // namespace

bool HasRestartMagic(const Descriptor& file) {
  std::string start(kMagic.size(), '\0');
  return pread(file.get(), start.data(), start.size(), 0) > 0 && start == kMagic;
}

RecordWriter::RecordWriter(const Descriptor& file) : file_(file), block_(kBlockHeaderBytes, '\0') {
  std::string header = std::string(kMagic) + std::string(sizeof kVersion, '\0');
  PutLittleEndian(kVersion, sizeof kVersion, &header[kMagic.size()]);
  if (!file_.WriteAll(header)) error_ = errno;
}

void RecordWriter::Begin(uint8_t type) {
  EndRecord();
  if (block_.size() >= kFullBlockBytes) WriteBlock();
  record_start_ = block_.size();
  block_.push_back(static_cast<char>(type));
  block_.append(kLengthBytes, '\0');
}

void RecordWriter::AddNumber(uint64_t number) {
  for (; number >= kMoreDigits; number >>= kDigitBits) {
    block_.push_back(static_cast<char>(number | kMoreDigits));
  }
  block_.push_back(static_cast<char>(number));
}

void RecordWriter::AddString(std::string_view bytes) {
  AddNumber(bytes.size());
  block_.append(bytes);
}

char* RecordWriter::AddUnfilledString(size_t size) {
  AddNumber(size);
  block_.resize(block_.size() + size);
  return block_.data() + block_.size() - size;
}

int RecordWriter::Finish() {
  EndRecord();
  WriteBlock();
  return error_;
}

void RecordWriter::EndRecord() {
  if (!record_start_) return;
  const size_t length = block_.size() - *record_start_ - kRecordHeaderBytes;
  PutLittleEndian(length, kLengthBytes, &block_[*record_start_ + 1]);
  record_start_.reset();
}

void RecordWriter::WriteBlock() {
  const std::string_view payload = std::string_view(block_).substr(kBlockHeaderBytes);
  checksum_ = Checksum(payload, checksum_);
  PutLittleEndian(payload.size(), kLengthBytes, block_.data());
  PutLittleEndian(checksum_, kChecksumBytes, &block_[kLengthBytes]);
  if (error_ == 0 && !file_.WriteAll(block_)) error_ = errno;
  block_.resize(kBlockHeaderBytes);
}

uint64_t Record::Number() {
  uint64_t number = 0;
  for (unsigned shift = 0; shift < 64; shift += kDigitBits) {
    const auto digit = static_cast<uint8_t>(Take(fields_, 1).front());
    number |= (uint64_t{digit} % kMoreDigits) << shift;
    if (digit < kMoreDigits) return number;
  }
  throw DamagedFile("a number is too long");
}

std::string_view Record::String() { return Take(fields_, Number()); }

RecordReader::RecordReader(const Descriptor& file) : file_(file) {
  struct stat status {};
  if (fstat(file.get(), &status) != 0) throw DamagedFile("it cannot be read: " + ErrnoText());
  file_bytes_ = static_cast<uint64_t>(status.st_size);
  if (Read(kMagic.size()) != kMagic) throw DamagedFile("it is not a Sherwood restart file");
  if (const uint64_t version = LittleEndian(Read(sizeof kVersion)); version != kVersion) {
    throw DamagedFile(
        fmt::format("it has format version {}, and this release reads {}", version, kVersion));
  }
}

std::optional<Record> RecordReader::Next() {
  while (unread_.empty()) {
    if (offset_ == file_bytes_) return std::nullopt;
    ReadBlock();
  }
  const auto type = static_cast<uint8_t>(Take(unread_, 1).front());
  const uint64_t length = LittleEndian(Take(unread_, kLengthBytes));
  return Record(type, Take(unread_, length));
}

void RecordReader::ReadBlock() {
  const uint64_t start = offset_;
  const std::string_view header = Read(kBlockHeaderBytes);
  const uint64_t length = LittleEndian(header.substr(0, kLengthBytes));
  const uint64_t expected = LittleEndian(header.substr(kLengthBytes));
  if (length <= kMaxBlockBytes) {
    unread_ = Read(length);
    checksum_ = Checksum(unread_, checksum_);
    if (checksum_ == expected) return;
  }
  throw DamagedFile(fmt::format("the block at byte {} fails its checksum", start));
}

std::string_view RecordReader::Read(size_t bytes) {
  if (bytes > file_bytes_ - offset_) throw DamagedFile("it is truncated");
  if (buffer_.size() < bytes) buffer_.resize(bytes);
  for (size_t done = 0; done < bytes;) {
    const ssize_t got =
        pread(file_.get(), &buffer_[done], bytes - done, static_cast<off_t>(offset_ + done));
    if (got < 0) throw DamagedFile("it cannot be read: " + ErrnoText());
    if (got == 0) throw DamagedFile("it is truncated");
    done += static_cast<size_t>(got);
  }
  offset_ += bytes;
  return {buffer_.data(), bytes};
}

}  // namespace sherwood::server
