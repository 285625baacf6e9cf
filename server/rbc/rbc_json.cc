#include "server/rbc/rbc_json.h"

#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "base/user_error.h"
#include "protocol/wire/words.h"
#include "server/rbc/request_words.h"
#include "server/settings/name_text.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

using Json = nlohmann::json;

Json ParseDocument(std::string_view text) try {
  // A body of nothing but brackets would make a tree 60 times its size.
  constexpr ptrdiff_t kMaxValues = 200'000;
  const auto starts_value = [](char c) { return c == '[' || c == '{' || c == ','; };
  if (std::ranges::count_if(text, starts_value) > kMaxValues) {
    throw UserError(fmt::format("the body has over {} values; send fewer", kMaxValues));
  }
  return Json::parse(text);
} catch (const Json::parse_error& error) {
  throw UserError(fmt::format("the body stops being JSON at byte {}", error.byte));
} catch (const Json::out_of_range&) {
  throw UserError("the body has a number that is too large");
}

// A misspelt field would otherwise pass for one that was left out.
void AllowOnly(const Json& object, std::initializer_list<std::string_view> fields) {
  if (!object.is_object())
    throw UserError(fmt::format("found {} for an object", object.type_name()));
  for (auto field = object.begin(); field != object.end(); ++field) {
    if (std::ranges::find(fields, field.key()) != fields.end()) continue;
    throw UserError(
        fmt::format("{} is not one of {}", Quoted(field.key()), fmt::join(fields, ", ")));
  }
}

const Json& FieldOf(const Json& object, const char* name, bool (Json::*is_right)() const noexcept,
                    std::string_view kind) {
  const auto found = object.find(name);
  if (found != object.end() && ((*found).*is_right)()) return *found;
  throw UserError(fmt::format("\"{}\" must be there, as {}", name, kind));
}

double NumberField(const Json& object, const char* name) {
  return FieldOf(object, name, &Json::is_number, "a number").get<double>();
}

uint64_t CountField(const Json& object, const char* name) {
  return FieldOf(object, name, &Json::is_number_unsigned, "a count").get<uint64_t>();
}

std::string NameField(const Json& object, const char* name) {
  return NameFromText(FieldOf(object, name, &Json::is_string, "a string").get<std::string>());
}

const Json& ArrayField(const Json& object, const char* name) {
  return FieldOf(object, name, &Json::is_array, "an array");
}

bool HasField(const Json& object, const char* name) {
  const auto found = object.find(name);
  return found != object.end() && !found->is_null();
}

controller::RequestSample ReadOneRequest(const Json& object) {
  AllowOnly(object, {"latency_ms", "slowest", "queries"});
  controller::RequestSample request{.latency_ms = NumberField(object, "latency_ms")};
  if (HasField(object, "slowest")) request.slowest = NameField(object, "slowest");
  if (!HasField(object, "queries")) return request;
  for (const Json& query : ArrayField(object, "queries")) {
    AllowOnly(query, {"backend", "latency_ms"});
    request.queries.push_back({NameField(query, "backend"), NumberField(query, "latency_ms")});
  }
  DefaultSlowestToLongestQuery(request);
  return request;
}

}  // namespace

std::vector<controller::RequestSample> ReadRequestsJson(std::string_view text) {
  const Json body = ParseDocument(text);
  AllowOnly(body, {"requests"});
  const Json& requests = ArrayField(body, "requests");
  CheckRequestCount(requests.size());
  std::vector<controller::RequestSample> batch;
  batch.reserve(requests.size());
  try {
    for (const Json& request : requests) batch.push_back(ReadOneRequest(request));
  } catch (const UserError& error) {
    throw UserError(fmt::format("request {}: {}", batch.size() + 1, error.what()));
  }
  return batch;
}

std::string WriteSummaryJson(const controller::TailSummary& summary) {
  Json backends = Json::array();
  for (const controller::BackendTail& backend : summary.backends) {
    backends.push_back({{"name", NameAsText(backend.name)},
                        {"rbc", backend.rbc},
                        {"queries", backend.queries},
                        {"query_p99_ms", backend.query_p99_ms},
                        {"query_mean_ms", backend.query_mean_ms}});
  }
  const Json body = {{"requests", summary.requests},
                     {"request_p99_ms", summary.request_p99_ms},
                     {"backends", std::move(backends)}};
  return body.dump() + "\n";
}

controller::TailSummary ReadSummaryJson(std::string_view text) {
  const Json body = ParseDocument(text);
  controller::TailSummary summary{.requests = CountField(body, "requests"),
                                  .request_p99_ms = NumberField(body, "request_p99_ms")};
  std::set<std::string> names;
  for (const Json& backend : ArrayField(body, "backends")) {
    const std::string name = NameField(backend, "name");
    if (name.size() > controller::kMaxBackendName)
      throw UserError(Quoted(name) + " is too long a name");
    if (!names.insert(name).second) throw UserError(Quoted(name) + " is listed twice");
    summary.backends.push_back({.name = name,
                                .rbc = NumberField(backend, "rbc"),
                                .queries = CountField(backend, "queries"),
                                .query_p99_ms = NumberField(backend, "query_p99_ms"),
                                .query_mean_ms = NumberField(backend, "query_mean_ms")});
  }
  return summary;
}

std::string WriteStatsJson(const protocol::StatList& stats) {
  Json object = Json::object();
  for (const auto& [name, value] : stats) {
    if (const size_t colon = name.find(':'); colon != std::string::npos) {
      object[name.substr(0, colon) + "s"].push_back(value);
      continue;
    }
    uint64_t number = 0;
    object[name] = protocol::ParseNumber(value, number) ? Json(number) : Json(value);
  }
  return object.dump() + "\n";
}

}  // namespace sherwood::server
