// The RobinHood testbed's traces. A line is one request to the application, with the queries that
// it sends to each backend: their sizes, their names, and whether they may be cached.
//
//   {"t": 0, "d": [{"b4fbebd8": {"S": [398, 20881], "U": ["641d4c", "343088"], "C": [1, 1]}}]}
//
// As in the testbed, a key is BACKEND:NAME, and "t", which has no unit, is not used.

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <utility>
#include <vector>

#include "base/units.h"
#include "base/user_error.h"
#include "server/settings/words.h"
#include "tools/trace/line_reader.h"
#include "tools/trace/readers.h"

namespace sherwood::tools {
namespace {

// Backends are read in the order of their names, because a JSON object is unordered.
using Json = nlohmann::json;

const Json& ListIn(const Json& object, const char* name, std::string_view owner) {
  const auto found = object.find(name);
  if (found != object.end() && found->is_array()) return *found;
  throw UserError(fmt::format("{} needs a list \"{}\"", owner, name));
}

uint32_t WholeNumber(const Json& value, uint32_t max, std::string_view what) {
  const double number = value.is_number() ? value.get<double>() : -1;
  if (number >= 0 && number <= max && number == std::floor(number)) {
    return static_cast<uint32_t>(number);
  }
  throw UserError(fmt::format("each of {} must be a whole number from 0 to {}", what, max));
}

class RobinHoodReader : public RequestSource {
 public:
  explicit RobinHoodReader(Input input) : lines_(std::move(input)) {}

  bool Next(TraceRequest& request) override {
    while (next_ == queries_.size()) {
      const std::optional<std::string_view> line = lines_.Next();
      if (!line) return false;
      try {
        ReadRequest(Json::parse(*line, nullptr, true, /*ignore_comments=*/true));
      } catch (const Json::parse_error& error) {
        lines_.Refuse(fmt::format(
            "the JSON breaks at byte {}; each line must hold one whole request", error.byte));
      } catch (const Json::out_of_range&) {
        lines_.Refuse("a number is too large");
      } catch (const UserError& error) {
        lines_.Refuse(error.what());
      }
    }
    const Query& query = queries_[next_++];
    request = {.key = query.key, .value_bytes = query.value_bytes};
    return true;
  }

  std::optional<double> progress() const override { return lines_.progress(); }

 private:
  struct Query {
    std::string key;
    uint32_t value_bytes = 0;
  };

  void ReadRequest(const Json& request) {
    queries_.clear();
    next_ = 0;
    for (const Json& layer : ListIn(request, "d", "a request")) {
      if (!layer.is_object()) throw UserError("each of \"d\" must map backends to their queries");
      for (const auto& [backend, queries] : layer.items()) ReadQueries(backend, queries);
    }
  }

  void ReadQueries(const std::string& backend, const Json& queries) {
    const std::string owner = "backend " + server::Quoted(backend);
    const Json& sizes = ListIn(queries, "S", owner);
    const Json& names = ListIn(queries, "U", owner);
    const Json& cacheable = ListIn(queries, "C", owner);
    if (sizes.size() != names.size() || cacheable.size() != names.size()) {
      throw UserError(fmt::format(R"({} has {} of "S", {} of "U" and {} of "C"; they must match)",
                                  owner, sizes.size(), names.size(), cacheable.size()));
    }
    for (size_t i = 0; i < names.size(); ++i) {
      const Json& flag = cacheable[i];
      if (flag.is_boolean() ? !flag.get<bool>() : WholeNumber(flag, 1, "\"C\"") == 0) continue;
      if (!names[i].is_string()) throw UserError("each of \"U\" must be a string");
      std::string key = backend + ":" + names[i].get_ref<const std::string&>();
      if (key.size() > kMaxKeyBytes) {
        throw UserError(
            fmt::format("the key {} is over {} bytes long", server::Quoted(key), kMaxKeyBytes));
      }
      queries_.push_back({std::move(key), WholeNumber(sizes[i], kMaxTraceValueBytes, "\"S\"")});
    }
  }

  LineReader lines_;
  std::vector<Query> queries_;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<RequestSource> ReadRobinHoodJson(Input input) {
  return std::make_unique<RobinHoodReader>(std::move(input));
}

}  // namespace sherwood::tools
