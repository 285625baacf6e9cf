#include "tools/trace/open_trace.h"

#include <fmt/core.h>

#include <charconv>

#include "partition/refusal.h"
#include "partition/units.h"
#include "tools/trace/input.h"

namespace sherwood {
namespace {

class KeySizeTrace : public RequestSource {
 public:
  explicit KeySizeTrace(const std::string& path) : input_(File::Open(path)) {}

  bool Next(TraceRequest& request) override {
    const std::string_view rest = input_.Peek(4096);
    if (rest.empty()) return false;
    const std::string_view line = rest.substr(0, rest.find('\n'));
    input_.Skip(std::min(line.size() + 1, rest.size()));
    if (++line_number_ == 1 && line == "key,size") return Next(request);
    const size_t comma = line.rfind(',');
    request = {.key = line.substr(0, comma)};
    if (comma == 0 || comma > kMaxKeyBytes ||
        std::from_chars(line.begin() + comma + 1, line.end(), request.value_bytes).ptr !=
            line.end()) {
      throw Refusal(fmt::format("{}:{}: expected key,size", input_.name(), line_number_));
    }
    return true;
  }

 private:
  Input input_;
  uint64_t line_number_ = 0;
};

}  // namespace

std::unique_ptr<RequestSource> OpenTrace(const std::string& path) {
  return std::make_unique<KeySizeTrace>(path);
}

}  // namespace sherwood
