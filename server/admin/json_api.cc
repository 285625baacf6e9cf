// The routes under /v1/. Few files include the JSON library, which is slow to compile.

#include <fmt/format.h>
#include <glog/logging.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "server/admin/advice.h"
#include "server/admin/control_commands.h"
#include "server/admin/partition_request.h"
#include "server/admin/report_fields.h"
#include "server/admin/route.h"
#include "server/rbc/request_words.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

using Json = nlohmann::json;

constexpr int kMaxDepth = 8;

HttpResponse Respond(const Json& body, unsigned status = 200) {
  return {.status = status,
          .body = body.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n"};
}

// `curl -d` labels every body as a form, so the Content-Type is ignored.
Json ReadObject(const Call& call, std::string_view example) {
  std::set<std::string> keys;
  const auto check = [&keys](int depth, Json::parse_event_t event, const Json& parsed) {
    if (depth > kMaxDepth) throw UserError(fmt::format("the body nests over {} deep", kMaxDepth));
    if (depth == 1 && event == Json::parse_event_t::key &&
        !keys.insert(parsed.get<std::string>()).second) {
      throw UserError(Quoted(parsed.get<std::string>()) + " is given twice; keep one");
    }
    return true;
  };
  std::string cause = "the body is not a JSON object";
  try {
    Json body = Json::parse(DecodeText(call.request.body), check);
    if (body.is_object()) return body;
  } catch (const Json::parse_error& error) {
    cause = fmt::format("the body stops being JSON at byte {}", error.byte);
  } catch (const Json::out_of_range&) {
    cause = "the body has a number that is too large";
  }
  throw UserError(fmt::format("{}; send one like {}", cause, example));
}

// Whole numbers have no point, for readers with typed fields. An infinity comes out as null.
Json Number(double value) {
  const bool whole = value == std::floor(value) && value < 0x1p63;
  return whole ? Json(static_cast<int64_t>(value)) : Json(value);
}

controller::ControllerReport Report(const Call& call) {
  return call.admin.controller().Report(Instant::clock::now());
}

Json Describe(const controller::PartitionReport& partition) {
  Json object = {{"name", NameAsText(partition.spec.name)}, {"prefixes", Json::array()}};
  for (const std::string& prefix : partition.spec.prefixes)
    object["prefixes"].push_back(NameAsText(prefix));
  object["pattern"] = partition.spec.PrintablePattern();
  for (const auto& field : PartitionFields()) object[field.name] = Number(field.read(partition));
  object["discovered"] = partition.discovered;
  return object;
}

HttpResponse ShowPartition(const Call& call, const std::string& name, unsigned status = 200) {
  Json under_former_name = Json::array();
  for (const controller::PartitionReport& partition : Report(call).partitions) {
    if (partition.spec.name == name) return Respond(Describe(partition), status);
    if (std::ranges::count(partition.spec.AllNames(), name) > 0) {
      under_former_name.push_back(Describe(partition));
    }
  }
  if (under_former_name.size() == 1) return Respond(under_former_name.front(), status);
  if (!under_former_name.empty()) {
    return Respond({{"name", NameAsText(name)}, {"partitions", under_former_name}}, status);
  }
  return ErrorResponse(404, fmt::format("there is no partition '{}'; GET /v1/partitions lists them",
                                        NameAsText(name)));
}

PartitionRequest ReadRequest(const Call& call, const Json& body) {
  PartitionRequest request(call.admin.store().limit_bytes());
  for (const auto& [field, value] : body.items()) {
    const bool is_prefix = field.starts_with("prefix");
    const bool is_text = is_prefix || field.starts_with("pattern");
    for (const Json& one : is_text&& value.is_array() ? value : Json::array({value})) {
      if (is_text && !one.is_string()) {
        throw UserError(
            fmt::format("a {} is a string; put it in quotes", is_prefix ? "prefix" : "pattern"));
      }
      // GET shows a partition without a maximum as null.
      const std::string other = one.is_null() ? "none" : one.dump();
      const std::string text = one.is_string() ? one.get<std::string>() : other;
      request.Set(field, is_prefix ? NameFromText(text) : text);
    }
  }
  return request;
}

HttpResponse ListPartitions(const Call& call) {
  Json partitions = Json::array();
  for (const controller::PartitionReport& partition : Report(call).partitions)
    partitions.push_back(Describe(partition));
  return Respond({{"partitions", std::move(partitions)}});
}

HttpResponse GetPartition(const Call& call) { return ShowPartition(call, call.name); }

HttpResponse AddPartition(const Call& call) {
  Json body = ReadObject(call, R"({"name":"a","size":"8MiB"})");
  if (!body["name"].is_string())
    throw UserError(R"(the partition needs a name, as in {"name":"a"})");
  const std::string name = NameFromText(body["name"].get<std::string>());
  body.erase("name");
  call.admin.controller().AddPartition(ReadRequest(call, body).ToSpec(name));
  LOG(INFO) << "the API added partition " << Quoted(name);
  return ShowPartition(call, name, 201);
}

// Answers with the partition as it is afterwards, or as it was if it is gone.
template <void (*Change)(const Call&)>
HttpResponse ChangePartition(const Call& call) {
  HttpResponse before = GetPartition(call);
  if (before.status != 200) return before;
  Change(call);
  LOG(INFO) << "the API ran " << Quoted(call.request.method + " " + call.request.path);
  HttpResponse after = GetPartition(call);
  return after.status == 200 ? std::move(after) : std::move(before);
}

void Resize(const Call& call) {
  const Json body = ReadObject(call, R"({"size":"8MiB"})");
  call.admin.controller().ResizePartition(call.name, ReadRequest(call, body).ToResize());
}

void Remove(const Call& call) { call.admin.controller().RemovePartition(call.name); }

void Flush(const Call& call) {
  FlushPartition(call.name, *call.admin.settings(), call.admin.controller(), call.admin.group());
}

HttpResponse GetRbc(const Call& call) {
  Json counts = Json::object();
  for (const controller::PartitionReport& partition : Report(call).partitions) {
    counts[NameAsText(partition.spec.name)] = Number(partition.rbc);
  }
  return Respond(counts);
}

HttpResponse PushRbc(const Call& call) {
  const Json body = ReadObject(call, R"({"a":120,"b":7})");
  std::vector<std::pair<std::string, double>> counts;
  for (const auto& [name, count] : body.items()) {
    counts.emplace_back(NameFromText(name), ParseRbc(name, count.dump()));
  }
  call.admin.rbc().PushCounts(counts, Instant::clock::now());
  return GetRbc(call);
}

HttpResponse GetController(const Call& call) {
  const controller::ControllerReport report = Report(call);
  Json object = {{"policy", report.policy}, {"policies", policies::PolicyNames()}};
  for (const auto& field : ControllerFields()) object[field.name] = Number(field.read(report));
  object["paused"] = report.paused;
  object["rbc_source"] = controller::RbcSourceName(report.rbc_source);
  return Respond(object);
}

HttpResponse SteerController(const Call& call) {
  constexpr std::string_view kExample = R"({"policy":"lap","paused":false})";
  const Json body = ReadObject(call, kExample);
  for (const auto& [field, value] : body.items()) {
    if ((field == "policy" && value.is_string()) || (field == "paused" && value.is_boolean()))
      continue;
    throw UserError(fmt::format("{} cannot be {}; send a body like {}", Quoted(field),
                                Quoted(value.dump()), kExample));
  }
  // Only the policy can be refused, so it goes first.
  if (body.contains("policy")) call.admin.controller().SetPolicy(body["policy"].get<std::string>());
  if (body.contains("paused")) call.admin.controller().SetPaused(body["paused"].get<bool>());
  LOG(INFO) << "the API gave the controller " << body.dump();
  return GetController(call);
}

HttpResponse StepController(const Call& call) {
  call.admin.controller().Step(Instant::clock::now());
  return GetController(call);
}

Json Describe(const policies::MissCurve& curve) {
  Json points = Json::array();
  for (const policies::CurvePoint& point : curve) {
    points.push_back({{"bytes", Number(std::round(point.bytes))},
                      {"miss_ratio", Number(std::round(point.misses * 1e6) / 1e6)}});
  }
  return points;
}

HttpResponse GetCurves(const Call& call) {
  const controller::CurveReport report = call.admin.controller().MissCurves();
  Json body = {{"partitions", Json::array()},
               {"forecasts", Json::array()},
               {"tracking_bytes", report.memory_bytes}};
  for (const controller::PartitionCurves& each : report.partitions) {
    body["partitions"].push_back({{"name", NameAsText(each.name)},
                                  {"target_bytes", each.target_bytes},
                                  {"sampled_share", each.sampled_share},
                                  {"recent", Describe(each.recent)},
                                  {"lifetime", Describe(each.lifetime)}});
  }
  for (const controller::Forecast& each : report.forecasts) {
    body["forecasts"].push_back(
        {{"memory_bytes", each.memory_bytes}, {"miss_ratio", each.miss_ratio}});
  }
  return Respond(body);
}

HttpResponse GetOverview(const Call& call) {
  constexpr size_t kMaxListed = 100;
  controller::ControllerReport report = Report(call);
  const Bytes memory_bytes = call.admin.store().limit_bytes();
  const Verdict verdict = CompareWithBaseline(report, memory_bytes);
  std::ranges::sort(report.partitions, std::greater(), [](const auto& each) {
    return std::pair(each.stats.used_bytes, ~each.identity);  // ties go to the oldest
  });
  Bytes used_bytes = 0;
  Json partitions = Json::array();
  for (const controller::PartitionReport& partition : report.partitions) {
    used_bytes += partition.stats.used_bytes;
    if (partitions.size() == kMaxListed) continue;
    const std::optional<double> change = MissChange(partition, verdict);
    partitions.push_back(Describe(partition));
    partitions.back()["miss_change"] = change ? Json(*change) : Json();
  }
  return Respond({{"policy", report.policy},
                  {"memory_bytes", memory_bytes},
                  {"used_bytes", used_bytes},
                  {"verdict",
                   {{"headline", verdict.headline},
                    {"text", verdict.text},
                    {"comparable", verdict.is_comparable},
                    {"get_misses", verdict.misses},
                    {"baseline_misses", verdict.baseline_misses}}},
                  {"partition_count", report.partitions.size()},
                  {"partitions", std::move(partitions)}});
}

HttpResponse GetAdvice(const Call& call) {
  const std::shared_ptr<const Settings> settings = call.admin.settings();
  AdviceInput input{.report = Report(call),
                    .memory_bytes = call.admin.store().limit_bytes(),
                    .discovers = settings->controller.discovers(),
                    .takes_control_commands = settings->control_enabled,
                    .unmatched_backends = call.admin.rbc().Report().unmatched_backends,
                    .forecasts = {}};
  if (IsShortOfMemory(input.report, input.memory_bytes)) {
    input.forecasts = call.admin.controller().MissCurves().forecasts;
  }
  if (!settings->compression.is_on) {
    input.compression = call.admin.compression_estimates().For(input.report, call.admin.store(),
                                                               Instant::clock::now());
  }
  Json advice = Json::array();
  for (const Advice& each : Advise(input)) {
    advice.push_back({{"kind", each.kind}, {"text", each.text}, {"line", each.line}});
  }
  return Respond({{"advice", std::move(advice)}});
}

HttpResponse GetMoves(const Call& call) {
  const std::vector<controller::MoveRecord> records = call.admin.controller().Moves();
  const Instant now = Instant::clock::now();
  Json moves = Json::array();
  for (const controller::MoveRecord& move : records) {
    moves.push_back({{"seconds_ago", Duration(now - move.when).count()},
                     {"round", move.round},
                     {"partition", NameAsText(move.partition)},
                     {"from_bytes", move.from_bytes},
                     {"to_bytes", move.to_bytes},
                     {"reason", move.reason}});
  }
  return Respond({{"moves", std::move(moves)}});
}

HttpResponse GetHotKeys(const Call& call) {
  const bool hidden = !MayShowKeys(call.request, *call.admin.settings());
  Json keys = Json::array();
  if (!hidden) {
    for (const auto& [rate, replicated] :
         call.admin.group_stats(call.service.hot_keys()).HottestKeys()) {
      keys.push_back({{"key", NameAsText(rate.key)},
                      {"reads_per_second", Number(std::round(rate.reads_per_second * 10.0) / 10)},
                      {"writes_per_second", Number(std::round(rate.writes_per_second * 10.0) / 10)},
                      {"replicated", replicated}});
    }
  }
  return Respond({{"keys", std::move(keys)}, {"hidden", hidden}});
}

HttpResponse GetGroup(const Call& call) {
  const GroupStats stats = call.admin.group_stats(call.service.hot_keys());
  const std::optional<group::GroupReport> report = stats.Report();
  if (!report) return Respond({{"enabled", false}});
  Json object = {{"enabled", true},
                 {"self", stats.options().self},
                 {"consistency", group::ConsistencyName(stats.options().consistency)},
                 {"members", report->members},
                 {"peers", Json::object()}};
  for (const auto& field : GroupStats::Fields()) object[field.name] = Number(field.read(*report));
  for (const group::PeerReport& peer : report->peers) object["peers"][peer.address] = peer.state();
  return Respond(object);
}

using enum Route::Pace;

constexpr auto kRoutes = std::to_array<Route>({
    {"GET", "/v1/rbc", Access::kRead, kQuick, GetRbc},
    {"POST", "/v1/rbc", Access::kChange, kQuick, PushRbc},
    {"GET", "/v1/partitions", Access::kRead, kQuick, ListPartitions},
    {"POST", "/v1/partitions", Access::kChange, kSlow, AddPartition},
    {"GET", "/v1/partitions/*", Access::kRead, kQuick, GetPartition},
    {"PATCH", "/v1/partitions/*", Access::kChange, kSlow, ChangePartition<Resize>},
    {"DELETE", "/v1/partitions/*", Access::kChange, kSlow, ChangePartition<Remove>},
    {"POST", "/v1/partitions/*/flush", Access::kChange, kSlow, ChangePartition<Flush>},
    {"GET", "/v1/controller", Access::kRead, kQuick, GetController},
    {"POST", "/v1/controller", Access::kChange, kSlow, SteerController},
    {"POST", "/v1/controller/step", Access::kChange, kSlow, StepController},
    {"GET", "/v1/curves", Access::kRead, kSlow, GetCurves},
    {"GET", "/v1/overview", Access::kRead, kQuick, GetOverview},
    {"GET", "/v1/advice", Access::kRead, kSlow, GetAdvice},
    {"GET", "/v1/moves", Access::kRead, kQuick, GetMoves},
    {"GET", "/v1/hotkeys", Access::kRead, kQuick, GetHotKeys},
    {"GET", "/v1/group", Access::kRead, kQuick, GetGroup},
});

}  // namespace

std::span<const Route> ApiRoutes() { return kRoutes; }

HttpResponse ErrorResponse(unsigned status, std::string_view cause) {
  HttpResponse response = Respond({{"error", cause}}, status);
  response.cause = cause;
  return response;
}

}  // namespace sherwood::server
