#include "tools/workload/pattern.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <functional>
#include <map>
#include <utility>

#include "base/user_error.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"
#include "tools/trace/request_source.h"

namespace sherwood::tools {
namespace {

constexpr int64_t kMaxKeys = 1'000'000'000'000;

// The FIELD=VALUE pairs of a pattern. One that nobody takes is an error.
class PatternFields {
 public:
  explicit PatternFields(std::string_view text) {
    for (const std::string_view pair : server::SplitList(text)) {
      const size_t equals = pair.find('=');
      if (equals == std::string_view::npos)
        throw UserError(server::Quoted(pair) + " is not FIELD=VALUE");
      std::string name = server::Lowercase(server::Trim(pair.substr(0, equals)));
      std::ranges::replace(name, '_', '-');
      values_[name] = server::Trim(pair.substr(equals + 1));
    }
  }

  void Take(const char* name, const std::function<void(std::string_view)>& read) {
    known_.push_back(name);
    const auto given = values_.extract(name);
    try {
      if (given) read(given.mapped());
    } catch (const UserError& error) {
      throw UserError(fmt::format("{}: {}", name, error.what()));
    }
  }

  void TakeNumber(const char* name, double min, double max, double& number) {
    Take(name, [&](std::string_view text) { number = server::ParseNumber(text, min, max); });
  }

  void TakeCount(const char* name, int64_t max, uint64_t& count) {
    Take(name, [&](std::string_view text) { count = server::ParseInteger(text, 1, max); });
  }

  void TakeSizes(const char* name, Pattern& pattern) {
    Take(name, [&](std::string_view text) {
      const size_t dash = text.find('-', 1);
      const std::string_view max = dash == std::string_view::npos ? text : text.substr(dash + 1);
      pattern.min_bytes = server::ParseSize(text.substr(0, dash), 1, 0, kMaxTraceValueBytes);
      pattern.max_bytes = server::ParseSize(max, 1, pattern.min_bytes, kMaxTraceValueBytes);
    });
  }

  void RefuseTheRest(std::string_view kind) const {
    if (values_.empty()) return;
    throw UserError(fmt::format("{} has no field {}; it has {}", kind,
                                server::Quoted(values_.begin()->first), fmt::join(known_, ", ")));
  }

 private:
  std::map<std::string, std::string> values_;
  std::vector<const char*> known_;
};

std::string_view CheckedPrefix(std::string_view prefix) {
  constexpr size_t kMaxBytes = 200;
  const auto is_plain = [](char c) { return c > ' ' && c < 0x7f && c != '"' && c != ';'; };
  if (prefix.empty() || prefix.size() > kMaxBytes || !std::ranges::all_of(prefix, is_plain)) {
    throw UserError(server::Quoted(prefix) +
                    " is not a word of ASCII without quotes or semicolons");
  }
  return prefix;
}

// Two patterns share keys only if they are told to.
std::string UnusedPrefix(const std::string& kind, const std::vector<Pattern>& patterns) {
  const auto earlier = std::ranges::count_if(
      patterns, [&](const Pattern& pattern) { return pattern.prefix.starts_with(kind); });
  return earlier == 0 ? kind : kind + std::to_string(earlier + 1);
}

// Ends `old` at the shift, and returns what follows it.
Pattern Shift(Pattern& old, PatternFields& fields) {
  constexpr uint64_t kGrowth = 4;
  Pattern next = old;
  for (uint32_t* bytes : {&next.min_bytes, &next.max_bytes}) {
    *bytes = std::min<uint64_t>(*bytes * kGrowth, kMaxTraceValueBytes);
  }
  fields.TakeSizes("new-size", next);
  const double shrinkage =
      (1.0 + old.min_bytes + old.max_bytes) / (1.0 + next.min_bytes + next.max_bytes);
  next.keys = static_cast<uint64_t>(
      std::clamp<double>(static_cast<double>(old.keys) * shrinkage, 1, kMaxKeys));
  fields.TakeCount("new-keys", kMaxKeys, next.keys);
  next.from = (old.from + old.until) / 2;
  fields.TakeNumber("at", old.from, old.until, next.from);
  old.until = next.from;
  old.prefix += "-old";
  next.prefix += "-new";
  return next;
}

}  // namespace

void ParsePatterns(std::string_view text, std::vector<Pattern>& patterns) {
  const size_t colon = std::min(text.find(':'), text.size());
  const std::string kind = server::Lowercase(server::Trim(text.substr(0, colon)));
  const size_t choice = server::ParseChoice(kind, {"zipf", "scan", "loop", "shift"});
  const bool shifts = kind == "shift";
  Pattern pattern{.order = shifts ? Pattern::Order::kZipf : static_cast<Pattern::Order>(choice),
                  .prefix = UnusedPrefix(kind, patterns)};

  PatternFields fields(text.substr(std::min(colon + 1, text.size())));
  if (pattern.order != Pattern::Order::kScan) fields.TakeCount("keys", kMaxKeys, pattern.keys);
  if (pattern.order == Pattern::Order::kZipf) fields.TakeNumber("alpha", 0, 10, pattern.alpha);
  fields.TakeSizes("size", pattern);
  fields.Take("prefix", [&](std::string_view value) { pattern.prefix = CheckedPrefix(value); });
  fields.TakeCount("partitions", 1'000'000, pattern.partitions);
  fields.TakeNumber("weight", 1e-9, 1e9, pattern.weight);
  fields.TakeNumber("from", 0, 1, pattern.from);
  fields.TakeNumber("until", pattern.from, 1, pattern.until);
  if (shifts) {
    Pattern next = Shift(pattern, fields);
    patterns.push_back(std::exchange(pattern, std::move(next)));
  }
  fields.RefuseTheRest(kind);
  patterns.push_back(std::move(pattern));
}

}  // namespace sherwood::tools
