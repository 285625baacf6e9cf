#include "server/rbc/request_words.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/user_error.h"
#include "controller/rbc/tail_summary.h"
#include "protocol/wire/words.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// Returns what stands before the first of `marks`, and leaves the rest, with that mark.
std::string_view TakeUpTo(std::string_view& text, std::string_view marks) {
  const std::string_view taken = text.substr(0, text.find_first_of(marks));
  text.remove_prefix(taken.size());
  return taken;
}

bool TakeMark(std::string_view& text, char mark) {
  if (!text.starts_with(mark)) return false;
  text.remove_prefix(1);
  return true;
}

bool ReadRequestWord(std::string_view rest, controller::RequestSample& request) {
  constexpr std::string_view kMarks = ":,=";  // no partition has one in its name
  if (!protocol::ParseNumber(TakeUpTo(rest, kMarks), request.latency_ms)) return false;
  if (TakeMark(rest, ':')) request.slowest = TakeUpTo(rest, kMarks);
  while (TakeMark(rest, ',')) {
    controller::QuerySample& query = request.queries.emplace_back();
    query.backend = TakeUpTo(rest, kMarks);
    if (!TakeMark(rest, '=') || !protocol::ParseNumber(TakeUpTo(rest, kMarks), query.latency_ms)) {
      return false;
    }
  }
  DefaultSlowestToLongestQuery(request);
  return rest.empty();
}

void AppendRequestWord(std::string_view word, std::vector<controller::RequestSample>& batch) {
  CheckRequestCount(batch.size() + 1);
  if (ReadRequestWord(word, batch.emplace_back())) return;
  throw UserError(
      fmt::format("request {} is {}; write MS[:SLOWEST][,BACKEND=MS]..., as in 180.5:ads,ads=171",
                  batch.size(), Quoted(word)));
}

}  // namespace

std::vector<controller::RequestSample> ParseRequestWords(std::span<const std::string> words) {
  CheckRequestCount(words.size());
  std::vector<controller::RequestSample> batch;
  batch.reserve(words.size());
  for (const std::string& word : words) AppendRequestWord(word, batch);
  return batch;
}

std::vector<controller::RequestSample> ParseRequestText(std::string_view text) {
  std::vector<controller::RequestSample> batch;
  while (!text.empty()) {
    const std::string_view word = TakeUpTo(text, " \t\r\n");
    if (word.empty()) {
      text.remove_prefix(1);
    } else {
      AppendRequestWord(word, batch);
    }
  }
  return batch;
}

void CheckRequestCount(size_t requests) {
  if (requests <= controller::kMaxBatchRequests) return;
  throw UserError(
      fmt::format("the batch has over {} requests; split it", controller::kMaxBatchRequests));
}

void DefaultSlowestToLongestQuery(controller::RequestSample& request) {
  if (!request.slowest.empty() || request.queries.empty()) return;
  request.slowest =
      std::ranges::max_element(request.queries, {}, &controller::QuerySample::latency_ms)->backend;
}

double ParseRbc(std::string_view name, std::string_view text) try {
  return ParseNumber(text, 0, controller::kMaxRbc);
} catch (const UserError&) {
  throw UserError(
      fmt::format("the RBC of {} is {}; give a number from 0 to 1e18", Quoted(name), Quoted(text)));
}

}  // namespace sherwood::server
