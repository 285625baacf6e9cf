// Each line of an input is one of these:
//
//   METHOD /path?query BODY   a request to the admin port
//   Header: value             a header for the requests that follow
//   summary BODY              the RBC server's answer to a poll
//   anything else             a control command
//
// A server is slow to set up, so an input that starts with '!' goes to the parsers alone.

#include <algorithm>
#include <future>
#include <nlohmann/json.hpp>

#include "protocol/wire/words.h"
#include "server/admin/partition_request.h"
#include "server/admin/route.h"
#include "server/rbc/rbc_json.h"
#include "server/rbc/request_words.h"
#include "server/settings/name_text.h"
#include "server/settings/quantity.h"
#include "server/settings/text_file.h"
#include "server/settings/words.h"
#include "tests/fuzz/inputs.h"
#include "tests/fuzz/small_cache.h"
#include "tests/protocol/test_server.h"

namespace sherwood::fuzz {
namespace {

class FuzzedAdmin {
 public:
  FuzzedAdmin(const server::Invocation& invocation, const server::Settings& settings)
      : cache_(settings.controller), admin_(invocation, settings, cache_.store, cache_.controller) {
    for (const std::string_view key : {"a:1", "a:2", "b:1", "c:1"}) {
      cache_.accessor.Write(cache_.accessor.MakeKey(key)).Put({.value = {key}});
    }
  }

  void Run(std::string_view line) {
    protocol::Words words(line);
    const std::string_view first = words.Next();
    const std::vector<partition::SavedPartition> before = cache_.controller.Save();
    bool refused = false;
    if (first.ends_with(':')) {
      headers_[server::Lowercase(first.substr(0, first.size() - 1))] = words.rest();
    } else if (first == "summary") {
      admin_.rbc().PollAnswered(words.rest(), Instant::clock::now());
    } else if (words.rest().starts_with('/')) {
      refused = !Ask(first, words);
    } else {
      refused = !Command(protocol::Words(line).All());
    }
    const auto same = [](const partition::SavedPartition& a, const partition::SavedPartition& b) {
      return a.spec == b.spec && a.share == b.share;
    };
    Require(!refused || std::ranges::equal(before, cache_.controller.Save(), same),
            "an error changes nothing");
  }

  void RequireSound() {
    cache_.RequireSound(Instant::clock::now());
    for (const std::string_view group : {"partitions", "controller"}) {
      const protocol::StatList stats = *admin_.Stats(group);
      for (const auto& [name, value] : stats) {
        Require(name.find_first_of(" \r\n") == std::string::npos && !value.ends_with("nan") &&
                    !value.ends_with("inf"),
                "a stat is a word and a finite value", name);
      }
    }
  }

 private:
  bool Ask(std::string_view method, protocol::Words rest) {
    const std::vector<std::string_view> target = PartsOf(rest.Next(), "?");
    server::HttpResponse response{.status = 500, .body = "no answer"};
    server::DispatchRequest(
        {.method = std::string(method),
         .path = std::string(target.front()),
         .query = std::string(target.size() > 1 ? target[1] : ""),
         .headers = headers_,
         .body = std::string(rest.rest()),
         .on_loopback = true},
        [&](server::HttpResponse answer) { response = std::move(answer); }, admin_, service_,
        history_);
    WaitForJobs();
    Require(response.status < 500, "bad input is no fault of the server", response.body);
    Require(response.content_type != "application/json" || nlohmann::json::accept(response.body),
            "an answer is the JSON that it claims to be", response.body);
    return response.status < 400;
  }

  bool Command(const std::vector<std::string_view>& words) {
    std::string reply;
    admin_.Control({words.begin(), words.end()},
                   [&](std::string line) { reply = std::move(line); });
    WaitForJobs();
    Require(!reply.empty() && reply.find_first_of("\r\n") == std::string::npos,
            "a reply is one line", reply);
    Require(!reply.starts_with("SERVER_ERROR"), "bad input is no fault of the server", reply);
    return reply == "OK";
  }

  void WaitForJobs() {
    const auto done = std::make_shared<std::promise<void>>();
    const std::future<void> future = done->get_future();
    admin_.jobs().Post([done] { done->set_value(); });
    future.wait();
  }

  SmallCache cache_;
  protocol::FakeHost host_;
  protocol::Service service_{cache_.store, host_, {}};
  server::History history_{Instant::clock::now()};
  server::Admin admin_;
  decltype(server::HttpRequest::headers) headers_;
};

void RunAdminParsers(std::string_view text) {
  AcceptOrRefuse([=] { server::ReadRequestsJson(server::DecodeText(text)); });
  AcceptOrRefuse([=] { server::ParseRequestText(text); });
  AcceptOrRefuse([=] { server::WriteSummaryJson(server::ReadSummaryJson(text)); });
  AcceptOrRefuse([=] { server::ParsePartitionMaximum(text, kGiB); });
  AcceptOrRefuse([=] { Require(server::ParseRbc("a", text) >= 0, "an RBC is a count"); });
  Require(server::NameFromText(server::NameAsText(text)) == text, "a name comes back as it was");
}

}  // namespace

void FuzzAdmin(std::string_view input) {
  if (input.starts_with('!')) return RunAdminParsers(input.substr(1));
  static const server::Invocation kInvocation{{"--partitions=a,b"}, "/"};
  static const server::Settings kSettings = server::LoadSettings(kInvocation);
  FuzzedAdmin admin(kInvocation, kSettings);
  for (const std::string_view line : PartsOf(input, "\n")) admin.Run(line);
  admin.RequireSound();
}

}  // namespace sherwood::fuzz
