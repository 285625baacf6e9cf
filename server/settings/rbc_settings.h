#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "base/instant.h"

namespace sherwood::server {

// The RBC server that a cache polls.
struct FleetSettings {
  std::string host;  // empty for none
  uint16_t port = 0;
  Duration interval{0};
  std::string token;
};

struct OtlpSettings {
  // The first of these that a span has names its backend.
  std::vector<std::string> attributes;
  // Maps such an attribute's value to a partition. Any other value is used as the name.
  std::map<std::string, std::string, std::less<>> backends;
  // How long after a request's own span its calls may still arrive.
  Duration wait{0};
};

struct RbcSettings {
  bool infer = false;              // on, unless --infer-rbc=false or in a group
  bool infers_by_default = false;  // then only each backend's median wait steers
  bool serve = false;              // --serve-rbc
  FleetSettings fleet;
  OtlpSettings otlp;
};

}  // namespace sherwood::server
