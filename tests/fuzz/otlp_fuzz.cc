// An input is the body of an OTLP request. It is read as protobuf, as JSON and as gzip, and its
// spans are joined into requests.

#define ZLIB_CONST
#include <zlib.h>

#include <nlohmann/json.hpp>

#include "server/rbc/gunzip.h"
#include "server/rbc/otlp.h"
#include "server/rbc/trace_joiner.h"
#include "tests/fuzz/targets.h"

namespace sherwood::fuzz {
namespace {

constexpr Bytes kMaxFuzzedBodyBytes = 64 * kKiB;

void JoinSpans(const server::SpanBatch& batch) {
  Require(batch.spans.size() + batch.rejected <= batch.received, "each span is counted once");
  // So little room that a few traces fill it.
  server::TraceJoiner joiner(
      Duration(6), [](std::string_view name) { return name == "users"; }, kKiB);
  controller::RequestWindow window;
  try {
    window.Add(joiner.Add(batch.spans, {}), {});
    window.Add(joiner.Expire(Instant(std::chrono::hours(1))), {});
  } catch (const UserError& error) {
    Require(false, "spans that were accepted make valid requests", error.what());
  }
  Require(joiner.waiting() == 0, "every trace ends");
}

void ReadInBothEncodings(std::string_view body) {
  static const server::OtlpSettings kSettings{
      .attributes = {"sherwood.partition", "peer.service", "url.full"},
      .backends = {{"accounts", "users"}}};
  for (const auto read : {server::ReadOtlpProtobuf, server::ReadOtlpJson}) {
    try {
      JoinSpans(read(body, kSettings));
    } catch (const UserError& error) {
      Require(nlohmann::json::accept(server::OtlpJsonFailure(error.what())), "an error is JSON");
    }
  }
}

std::string Gzipped(std::string_view plain) {
  constexpr int kSmallestGzipWindow = 16 + 9;
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kSmallestGzipWindow, 1, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, plain.size()), '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(plain.data());
  stream.avail_in = plain.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

}  // namespace

void FuzzOtlp(std::string_view input) {
  if (!input.starts_with("\x1f\x8b")) return ReadInBothEncodings(input);
  try {
    const std::string plain = server::Gunzip(input, kMaxFuzzedBodyBytes);
    Require(plain.size() <= kMaxFuzzedBodyBytes, "a body inflates only up to its limit");
    ReadInBothEncodings(plain);
  } catch (const UserError&) {
    // Few mutations get past gzip's checksum, so sound data is made here too.
    const size_t half = input.size() / 2;
    Require(server::Gunzip(Gzipped(input.substr(0, half)) + Gzipped(input.substr(half)),
                           input.size()) == input,
            "gzip members are joined");
  }
}

}  // namespace sherwood::fuzz
