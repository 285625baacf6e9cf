// Where request blocking counts come from, and how they are worked out.

#include "base/user_error.h"
#include "server/settings/flag.h"
#include "server/settings/listen_address.h"
#include "server/settings/quantity.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"

namespace sherwood::server {

constexpr FlagSection kSection = FlagSection::kRbc;
constexpr double kDaySeconds = 24 * 3600;

SHERWOOD_FLAG(infer_rbc, 0, kSwitch, "auto",
              "While no RBC is reported, it is inferred from the wait for backends, between a miss "
              "and its set, and steers only spare memory. This lets it steer all memory, under any "
              "policy; =false turns inference off") {
  const bool is_default = Lowercase(value.text) == "auto";
  settings.controller.inferred_rbc_trades_freely = !is_default && ParseSwitch(value.text);
  settings.rbc.infers_by_default = is_default;
  settings.rbc.infer = is_default || settings.controller.inferred_rbc_trades_freely;
}

SHERWOOD_LIVE_FLAG(rbc_lifetime, controller.rbc_lifetime, 0, "SECONDS",
                   DefaultText(controller::ControllerOptions().rbc_lifetime),
                   "How long RBC holds once its source is silent") {
  field = Duration(ParseSeconds(value.text, 0.001, 365 * kDaySeconds));
}

SHERWOOD_LIVE_FLAG(rbc_window, controller.request_window.lifetime, 0, "SECONDS",
                   DefaultText(controller::RequestWindowOptions().lifetime),
                   "How long a request counts towards RBC") {
  field = Duration(ParseSeconds(value.text, 0.1, kDaySeconds));
}

SHERWOOD_LIVE_FLAG(rbc_window_requests, controller.request_window.requests, 0, "NUM",
                   DefaultText(controller::RequestWindowOptions().requests),
                   "The most requests that count towards RBC") {
  field = ParseInteger(value.text, 1, controller::kMaxWindowRequests);
}

SHERWOOD_LIVE_FLAG(rbc_percentiles, controller.request_window, 0, "LOW,HIGH",
                   DefaultText(controller::RequestWindowOptions().low_percentile) + "," +
                       DefaultText(controller::RequestWindowOptions().high_percentile),
                   "The requests between these count towards their slowest backend's RBC") {
  const std::vector<std::string> bounds = SplitList(value.text);
  if (bounds.size() != 2) {
    throw UserError(Quoted(value.text) + " is not two percentiles; write them like 98.5,99.5");
  }
  field.low_percentile = ParseNumber(bounds[0], 0, 100);
  field.high_percentile = ParseNumber(bounds[1], 0, 100);
  controller::CheckRequestWindowOptions(field);
}

SHERWOOD_LIVE_FLAG(backend_groups, controller.backend_groups, 0, "A+B,...", "",
                   "Partitions whose backends share storage, and so share their RBC") {
  for (const std::string& pool : SplitList(value.text)) field.push_back(SplitList(pool, "+"));
  controller::CheckBackendGroups(field);
}

// OpenTelemetry's semantic conventions, from the most specific to the least. Each current name has
// its older one beside it, which much instrumentation still sends.
SHERWOOD_FLAG(otlp_attributes, 0, "KEY,...",
              "sherwood.partition, peer.service, service.peer.name, db.namespace, db.name, "
              "server.address, net.peer.name, url.full, http.url, db.system.name, db.system",
              "The first of these attributes that a span has names its backend") {
  settings.rbc.otlp.attributes = SplitList(value.text);
}

SHERWOOD_FLAG(otlp_backends, 0, "VALUE=NAME,...", "",
              "The partition for each value of such an attribute that is not its name") {
  for (const std::string_view entry : SplitList(value.text)) {
    const size_t equals = entry.rfind('=');
    if (equals == std::string_view::npos || equals == 0 || equals + 1 == entry.size()) {
      throw UserError(Quoted(entry) + " is not VALUE=NAME; write it like users-db=users");
    }
    const std::string_view from = Trim(entry.substr(0, equals));
    if (!settings.rbc.otlp.backends.emplace(from, Trim(entry.substr(equals + 1))).second) {
      throw UserError(Quoted(from) + " is given twice; keep one");
    }
  }
}

SHERWOOD_FLAG(otlp_wait, 0, "SECONDS", "6",
              "How long after a request's own span the spans of its calls may still arrive") {
  settings.rbc.otlp.wait = Duration(ParseSeconds(value.text, 0, 600));
}

SHERWOOD_FLAG(serve_rbc, 0, kSwitch, "false",
              "Be a fleet's RBC server: merge all that is pushed, for caches to poll on --admin") {
  settings.rbc.serve = ParseSwitch(value.text);
}

SHERWOOD_FLAG(
    rbc_server, 0, "HOST:PORT", "",
    "Poll the RBC server with this admin port, and keep the sizes while there is no RBC") {
  const ListenAddress address = ParseHostAndPort(value.text);
  if (address.host.empty() || address.port == 0) {
    throw UserError(Quoted(value.text) + " names no server; write it like rbc.internal:9150");
  }
  settings.rbc.fleet.host = address.host;
  settings.rbc.fleet.port = address.port.value_or(0);
  settings.controller.hold_without_rbc = true;
}

SHERWOOD_LIVE_FLAG(rbc_server_token_file, rbc.fleet.token, 0, "FILE", "",
                   "A file that holds the RBC server's bearer token") {
  field = ReadTokenFile(value.Path());
}

SHERWOOD_LIVE_FLAG(rbc_poll_interval, rbc.fleet.interval, 0, "SECONDS", "1",
                   "The time between polls of the RBC server") {
  field = Duration(ParseSeconds(value.text, 0.01, 3600));
}

}  // namespace sherwood::server
