#include "server/recorder/trace_file.h"

#include <fcntl.h>
#include <fmt/compile.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <iterator>

#include "base/user_error.h"
#include "server/recorder/trace_file_format.h"

namespace sherwood::server {
namespace {

constexpr size_t kCipherBlockBytes = 16;
constexpr size_t kHashDigits = 16;

std::string_view OpName(store::AccessKind kind) {
  if (kind == store::AccessKind::kHit || kind == store::AccessKind::kMiss) return "get";
  return kind == store::AccessKind::kRemove ? "delete" : "set";
}

// A discovered name comes from keys, so escape what CSV would read as a quote, a separator or a
// formula.
void AppendKeyPrefix(std::string_view name, std::string& line) {
  const size_t start = line.size();
  for (const char c : name) {
    const bool opens_formula = line.size() == start && (c == '+' || c == '-' || c == '@');
    if (opens_formula || c == '"' || c == ';') {
      fmt::format_to(std::back_inserter(line), "%{:02X}", int{c});
    } else {
      line += c;
    }
  }
  line.resize(std::min(line.size(), start + kMaxKeyBytes - kHashDigits - 1));
  line += ':';
}

}  // namespace

TraceFile::TraceFile(const RecordingSettings& settings)
    : path_(settings.file),
      max_bytes_(settings.max_bytes),
      cipher_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
  std::array<unsigned char, kCipherBlockBytes> secret{};
  if (!cipher_ || RAND_bytes(secret.data(), secret.size()) != 1 ||
      EVP_EncryptInit_ex(cipher_.get(), EVP_aes_128_ecb(), nullptr, secret.data(), nullptr) != 1) {
    throw UserError("OpenSSL cannot make the secret that hides the keys");
  }
  file_ = Descriptor(open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!file_) {
    throw UserError(errno == EEXIST ? path_ + " exists; name a new file"
                                    : fmt::format("cannot create {}: {}", path_, ErrnoText()));
  }
  unwritten_ = fmt::format("{}{}\n{}\n", kTraceFileStart, settings.sample_rate, kTraceFileColumns);
}

bool TraceFile::Add(const TraceEvent& event, std::string_view partition_name, Seconds now) {
  if (event.time < start_) return true;  // left over from the recording before
  const size_t line_start = unwritten_.size();
  const auto out = std::back_inserter(unwritten_);
  const int64_t micros = std::chrono::floor<std::chrono::microseconds>(event.time - start_).count();
  fmt::format_to(out, FMT_COMPILE("{}.{:06},{},"), micros / 1'000'000, micros % 1'000'000,
                 OpName(event.kind));
  if (event.partition != kDefaultPartition) AppendKeyPrefix(partition_name, unwritten_);
  const Seconds ttl = event.expiry == kNeverExpires ? 0 : std::max(event.expiry, now + 1) - now;
  fmt::format_to(out, FMT_COMPILE("{:016x},{},{},{}\n"), Anonymize(event.key_hash),
                 unsigned{event.key_bytes}, event.value_bytes, ttl);
  if (written_bytes_ + unwritten_.size() > max_bytes_) {
    unwritten_.resize(line_start);
    return false;
  }
  ++accesses_;
  return true;
}

void TraceFile::Flush() {
  if (!file_.WriteAll(unwritten_)) {
    const std::string cause = ErrnoText();
    const bool is_whole = ftruncate(file_.get(), static_cast<off_t>(written_bytes_)) == 0;
    throw UserError(fmt::format("cannot write it: {}{}", cause,
                                is_whole ? "" : "; remove its last line, which is cut short"));
  }
  written_bytes_ += unwritten_.size();
  unwritten_.clear();
}

// The store's hash is seeded but not cryptographic: a few known keys could reveal the seed. So the
// hash is encrypted with a random secret that is never saved.
uint64_t TraceFile::Anonymize(uint64_t key_hash) {
  std::array<unsigned char, kCipherBlockBytes> block{};
  std::memcpy(block.data(), &key_hash, sizeof key_hash);
  int length = 0;
  if (EVP_EncryptUpdate(cipher_.get(), block.data(), &length, block.data(), block.size()) != 1) {
    throw UserError("OpenSSL cannot hide a key");
  }
  uint64_t anonymized = 0;
  std::memcpy(&anonymized, block.data(), sizeof anonymized);
  return anonymized;
}

}  // namespace sherwood::server
