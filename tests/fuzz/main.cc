// One program holds all the targets, since each program takes seconds to link. libFuzzer passes
// over flags that start with two dashes, which leaves --target=NAME to us.

#include <glog/logging.h>
#include <sys/prctl.h>
#include <sysexits.h>

#include <array>
#include <cstdint>
#include <string>

#include "tests/fuzz/targets.h"

namespace sherwood::fuzz {
namespace {

struct FuzzTarget {
  std::string_view name;
  void (*run)(std::string_view input);
};

// Text and meta commands share a connection, so those two differ only in seeds and dictionary.
constexpr auto kFuzzTargets = std::to_array<FuzzTarget>({
    {"text", FuzzTextSession},
    {"meta", FuzzTextSession},
    {"binary", FuzzBinarySession},
    {"admin", FuzzAdmin},
    {"otlp", FuzzOtlp},
    {"trace", FuzzTrace},
    {"restart", FuzzRestartFile},
    {"flash", FuzzRestartWithFlash},
    {"pattern", FuzzPatterns},
    {"group", FuzzGroup},
});

// libFuzzer's entry points can share nothing but a global.
const FuzzTarget* chosen_target = nullptr;

void ChooseTarget(std::string_view flag) {
  std::string names;
  for (const FuzzTarget& target : kFuzzTargets) {
    if (flag == "--target=" + std::string(target.name)) chosen_target = &target;
    (names += ' ') += target.name;
  }
  if (chosen_target != nullptr) return;
  std::fprintf(stderr, "the first flag must be --target=NAME, with one of:%s\n", names.c_str());
  std::exit(EX_USAGE);
}

}  // namespace
}  // namespace sherwood::fuzz

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  sherwood::fuzz::ChooseTarget(*argc > 1 ? (*argv)[1] : "");
  FLAGS_minloglevel = google::GLOG_FATAL;
  // Each input gets a new store, whose first write would clear a whole huge page.
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  sherwood::fuzz::chosen_target->run({reinterpret_cast<const char*>(data), size});
  return 0;
}
