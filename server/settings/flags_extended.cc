// Those of memcached's -o options that have an effect here.

#include <algorithm>
#include <chrono>
#include <cmath>

#include "base/user_error.h"
#include "server/settings/flag.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// memcached takes these choices by number. We take their names too.
size_t ReadNumberedChoice(std::string_view text, int first,
                          std::initializer_list<std::string_view> names) {
  if (text.find_first_not_of("0123456789") != std::string_view::npos) {
    return ParseChoice(text, names);
  }
  return ParseInt(text, first, first + static_cast<int>(names.size()) - 1) - first;
}

// FILE:SIZE, and perhaps :BUCKET, by which extstore sorts its pages over its disks.
store::FlashFile ReadFlashFile(const std::string& entry, const std::string& directory,
                               std::vector<std::string>& notes) {
  const std::vector<std::string> parts = SplitList(entry, ":");
  if (parts.size() < 2 || parts.size() > 3 || entry.starts_with(':'))
    throw UserError(Quoted(entry) + " is not FILE:SIZE, as in ext_path=/data/cache:64G");
  if (parts.size() == 3) {
    ParseChoice(parts[2], {"default", "compact", "lowttl", "chunked", "coldcompact", "old"});
    notes.push_back("-o ext_path: :" + parts[2] + " has no effect: all disks take any value");
  }
  return {FlagValue{parts[0], directory}.Path(),
          ParseSize(parts[1], 1, store::FlashOptions::kMinFileBytes, kMaxSizeBytes)};
}

}  // namespace

constexpr FlagSection kSection = FlagSection::kExtended;

SHERWOOD_FLAG(idle_timeout, 0, "SECONDS", "0",
              "Close a connection that is idle this long; 0 never does") {
  const double seconds = std::ceil(ParseSeconds(value.text, 0, 1e9));
  settings.idle_timeout = std::chrono::seconds(static_cast<int64_t>(seconds));
}

SHERWOOD_FLAG(maxconns_fast, 0, kSwitch, "true",
              "Refuse connections past -c; with no_maxconns_fast they wait") {
  settings.maxconns_fast = ParseSwitch(value.text);
}

SHERWOOD_FLAG(track_sizes, 0, kSwitch, "false", "Turn `stats sizes` on") {
  settings.protocol.track_sizes = ParseSwitch(value.text);
}

SHERWOOD_FLAG(ext_path, 0, "FILE:SIZE,...", "",
              "Move values to this file on flash when memory is full. It may repeat") {
  for (const std::string& entry : SplitList(value.text)) {
    store::FlashFile file = ReadFlashFile(entry, value.directory, settings.notes);
    if (std::ranges::count(settings.flash.files, file.path, &store::FlashFile::path) > 0)
      throw UserError(Quoted(file.path) + " is named twice; give each disk its own file");
    settings.flash.files.push_back(std::move(file));
  }
}

SHERWOOD_FLAG(ext_item_size, 0, "SIZE", DefaultText(store::FlashOptions().min_value_bytes),
              "The smallest value that goes to flash") {
  settings.flash.min_value_bytes = ParseSize(value.text, 1, 0, UINT32_MAX);
}

SHERWOOD_FLAG(ext_item_age, 0, "SECONDS", "",
              "Move a value to flash once it is idle this long, even while memory is free") {
  settings.flash.max_idle_seconds =
      static_cast<Seconds>(std::ceil(ParseSeconds(value.text, 0, UINT32_MAX)));
}

SHERWOOD_FLAG(ssl_chain_cert, 0, "FILE", "", "The certificate chain, in PEM") {
  settings.tls.chain_cert_file = value.Path();
}

SHERWOOD_FLAG(ssl_key, 0, "FILE", "", "The private key, unless the chain's file holds it") {
  settings.tls.key_file = value.Path();
}

SHERWOOD_FLAG(ssl_keyformat, 0, "FORMAT", "1", "The key's format: 1 or pem, 2 or der") {
  settings.tls.key_is_der = ReadNumberedChoice(value.text, 1, {"pem", "der"}) == 1;
}

SHERWOOD_FLAG(ssl_verify_mode, 0, "MODE", "0",
              "Client certificates: 0 or none, 1 or request, 2 or require, 3 or once") {
  settings.tls.verify = static_cast<TlsSettings::Verify>(
      ReadNumberedChoice(value.text, 0, {"none", "request", "require", "once"}));
}

SHERWOOD_FLAG(ssl_ca_cert, 0, "FILE", "", "The authorities that sign client certificates, in PEM") {
  settings.tls.ca_cert_file = value.Path();
}

SHERWOOD_FLAG(ssl_ciphers, 0, "CIPHERS", "", "An OpenSSL cipher list") {
  settings.tls.ciphers = value.text;
}

SHERWOOD_FLAG(ssl_min_version, 0, "VERSION", "2",
              "The oldest TLS to accept: 0 to 3, or tlsv1.0 to tlsv1.3") {
  settings.tls.min_version = static_cast<TlsSettings::Version>(
      ReadNumberedChoice(value.text, 0, {"tlsv1.0", "tlsv1.1", "tlsv1.2", "tlsv1.3"}));
}

SHERWOOD_FLAG(ssl_session_cache, 0, kSwitch, "false", "Let clients resume TLS sessions") {
  settings.tls.session_cache = ParseSwitch(value.text);
}

SHERWOOD_FLAG(ssl_kernel_tls, 0, kSwitch, "false", "Let the kernel encrypt, where it can") {
  settings.tls.kernel_tls = ParseSwitch(value.text);
}

}  // namespace sherwood::server
