#include "protocol/binary/binary_parser.h"

#include <array>

#include "protocol/binary/binary_packet.h"

namespace sherwood::protocol {
namespace {

using binary::Header;
using binary::Load;

constexpr size_t kMaxBodyBytes = kGiB;
constexpr size_t kMaxMechanismBytes = 32;
// As a counter's expiry, this means that a miss creates nothing.
constexpr uint32_t kDoNotCreate = 0xffffffff;

// What an opcode means, and what its packet must hold.
struct OpcodeSpec {
  bool known = false;
  Verb verb = Verb::kAnswer;
  uint8_t extras_bytes = 0;
  StoreMode mode = StoreMode::kSet;
  bool with_key = false;
  bool decrement = false;
  bool quiet = false;
};

constexpr std::array<OpcodeSpec, 256> kOpcodeSpecs = [] {
  std::array<OpcodeSpec, 256> specs;
  const auto add = [&specs](size_t opcode, size_t quiet_opcode, OpcodeSpec spec) {
    spec.known = spec.quiet = true;
    specs[quiet_opcode] = spec;
    spec.quiet = false;
    specs[opcode] = spec;
  };
  add(0x00, 0x09, {.verb = Verb::kGet});
  add(0x0c, 0x0d, {.verb = Verb::kGet, .with_key = true});
  add(0x1d, 0x1e, {.verb = Verb::kGetAndTouch, .extras_bytes = 4});
  add(0x23, 0x24, {.verb = Verb::kGetAndTouch, .extras_bytes = 4, .with_key = true});
  add(0x1c, 0x1c, {.verb = Verb::kTouch, .extras_bytes = 4});
  add(0x01, 0x11, {.verb = Verb::kStore, .extras_bytes = 8});
  add(0x02, 0x12, {.verb = Verb::kStore, .extras_bytes = 8, .mode = StoreMode::kAdd});
  add(0x03, 0x13, {.verb = Verb::kStore, .extras_bytes = 8, .mode = StoreMode::kReplace});
  add(0x0e, 0x19, {.verb = Verb::kStore, .mode = StoreMode::kAppend});
  add(0x0f, 0x1a, {.verb = Verb::kStore, .mode = StoreMode::kPrepend});
  add(0x04, 0x14, {.verb = Verb::kDelete});
  add(0x05, 0x15, {.verb = Verb::kArithmetic, .extras_bytes = 20});
  add(0x06, 0x16, {.verb = Verb::kArithmetic, .extras_bytes = 20, .decrement = true});
  add(binary::kQuit, binary::kQuitQuietly, {.verb = Verb::kServer});
  add(binary::kFlush, binary::kFlushQuietly, {.verb = Verb::kServer});
  add(binary::kNoop, binary::kNoop, {.verb = Verb::kAnswer});
  for (const uint8_t opcode : {binary::kVersion, binary::kStat}) {
    add(opcode, opcode, {.verb = Verb::kServer});
  }
  for (const uint8_t opcode : {binary::kSaslMechanisms, binary::kSaslStart, binary::kSaslStep}) {
    add(opcode, opcode, {.verb = Verb::kLogin});
  }
  return specs;
}();

struct Sizes {
  size_t extras = 0;
  size_t key = 0;
  size_t value = 0;
};

bool HasValidSizes(uint8_t opcode, const OpcodeSpec& spec, const Sizes& sizes) {
  if (HasKey(spec.verb)) {
    return sizes.extras == spec.extras_bytes && sizes.key != 0 &&
           (sizes.value == 0 || spec.verb == Verb::kStore);
  }
  if (opcode == binary::kSaslStart || opcode == binary::kSaslStep) {
    return sizes.extras == 0 && sizes.key != 0;
  }
  const bool flush = opcode == binary::kFlush || opcode == binary::kFlushQuietly;
  return (sizes.extras == 0 || (flush && sizes.extras == 4)) &&
         (sizes.key == 0 || opcode == binary::kStat) && sizes.value == 0;
}

// Returns true, as the command is then complete.
bool Refuse(Command& command, Verb verb, uint16_t status) {
  command.verb = verb;
  command.status = status;
  return true;
}

void ReadExtras(const OpcodeSpec& spec, std::string_view extras, uint64_t cas, Request& request) {
  const auto word = [extras](size_t offset) { return be32toh(Load<uint32_t>(&extras[offset])); };
  request.mode = spec.mode;
  request.decrement = spec.decrement;
  if (cas != 0) request.if_cas = cas;
  if (extras.size() == 4) {
    request.expiry = word(0);
  } else if (extras.size() == 8) {
    request.flags = word(0);
    request.expiry = word(4);
    // With a CAS, any store is a compare-and-swap, even an `add`.
    if (cas != 0) request.mode = StoreMode::kReplace;
  } else if (extras.size() == 20) {
    request.delta = be64toh(Load<uint64_t>(extras.data()));
    request.initial = be64toh(Load<uint64_t>(&extras[8]));
    if (word(16) != kDoNotCreate) request.create = word(16);
  }
}

}  // namespace

bool ParseBinary(std::string_view input, size_t start, const ProtocolOptions& options,
                 bool authenticated, Command& command) {
  const size_t body = command.end = start + sizeof(Header);
  if (body > input.size()) return false;
  const auto header = Load<Header>(input.data() + start);
  const OpcodeSpec& spec = kOpcodeSpecs[header.opcode];
  const size_t body_bytes = be32toh(header.body_bytes);
  Sizes sizes{.extras = header.extras_bytes, .key = be16toh(header.key_bytes)};
  command.opcode = header.opcode;
  command.opaque = header.opaque;

  // A client that sends a bad magic does not speak this protocol, so it gets no reply.
  if (header.magic != binary::kRequestMagic) {
    return Refuse(command, Verb::kHangUp, binary::kSuccess);
  }
  if (sizes.extras + sizes.key > body_bytes) {
    return Refuse(command, Verb::kHangUp, binary::kUnknownOpcode);
  }
  sizes.value = body_bytes - sizes.extras - sizes.key;
  // Clients ask for the version to test a connection before they log in.
  if (!authenticated && spec.verb != Verb::kLogin && header.opcode != binary::kVersion) {
    return Refuse(command, Verb::kHangUp, binary::kAuthError);
  }
  if (body_bytes > kMaxBodyBytes || sizes.key > kMaxKeyBytes ||
      (spec.known && !HasValidSizes(header.opcode, spec, sizes))) {
    return Refuse(command, Verb::kHangUp, binary::kInvalid);
  }
  command.end += body_bytes;
  if (!spec.known || (spec.verb == Verb::kLogin && options.sasl == nullptr)) {
    return Refuse(command, Verb::kAnswer, binary::kUnknownOpcode);
  }
  if (spec.verb == Verb::kLogin &&
      (sizes.key > kMaxMechanismBytes || sizes.value > kMaxSaslBytes)) {
    return Refuse(command, Verb::kAnswer, binary::kInvalid);
  }

  const size_t value = command.end - sizes.value;
  if (value > input.size()) {
    command.end = value;
    return false;
  }
  command.verb = spec.verb;
  command.status = binary::kSuccess;
  command.quiet = spec.quiet;
  command.with_key = spec.with_key;
  Request& request = command.request;
  const std::string_view key(input.data() + body + sizes.extras, sizes.key);
  if (spec.verb == Verb::kGet) {
    request.key.text = key;
    return true;
  }
  command.ClearRequest();
  request.key.text = key;
  ReadExtras(spec, {input.data() + body, sizes.extras}, be64toh(header.cas), request);
  if (spec.verb == Verb::kStore && !options.Admits(sizes.key, sizes.value, request.flags)) {
    request.too_large = true;
    return true;
  }
  if (command.end > input.size()) return command.AwaitValue(value, sizes.value);
  request.value = {input.data() + value, sizes.value};
  return true;
}

}  // namespace sherwood::protocol
