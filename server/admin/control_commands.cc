#include "server/admin/control_commands.h"

#include <fmt/format.h>
#include <glog/logging.h>

#include <future>
#include <stdexcept>
#include <utility>
#include <vector>

#include "base/formatting.h"
#include "server/admin/partition_request.h"
#include "server/rbc/request_words.h"
#include "server/settings/quantity.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

using Words = std::span<const std::string>;

void RunRbc(Words words, RbcSources& rbc) {
  std::vector<std::pair<std::string, double>> counts;
  for (const std::string_view word : words) {
    const size_t equals = word.find('=');
    if (equals == std::string_view::npos) {
      throw UserError(Quoted(word) + " has no count; write rbc NAME=COUNT ...");
    }
    const std::string_view name = word.substr(0, equals);
    counts.emplace_back(name, ParseRbc(name, word.substr(equals + 1)));
  }
  rbc.PushCounts(counts, Instant::clock::now());
}

void RunController(Words words, controller::Controller& controller) {
  if (words.size() == 2 && words[0] == "policy") return controller.SetPolicy(words[1]);
  if (words.size() == 1 && words[0] == "pause") return controller.SetPaused(true);
  if (words.size() == 1 && words[0] == "resume") return controller.SetPaused(false);
  if (words.size() == 1 && words[0] == "step") return controller.Step(Instant::clock::now());
  throw UserError("usage: controller policy NAME | pause | resume | step");
}

// A word without '=' is a prefix if it ends in a colon, and otherwise the size.
PartitionRequest ReadRequest(Words words, Bytes memory_bytes) {
  PartitionRequest request(memory_bytes);
  for (const std::string_view word : words) {
    const size_t equals = word.find('=');
    if (equals == std::string_view::npos) {
      request.Set(word.ends_with(':') ? "prefix" : "size", word);
    } else if (word.starts_with("prefixes=")) {
      for (const std::string& prefix : SplitList(word.substr(equals + 1)))
        request.Set("prefix", prefix);
    } else {
      request.Set(word.substr(0, equals), word.substr(equals + 1));
    }
  }
  return request;
}

void RunPartition(Words words, const Settings& settings, Bytes memory_bytes,
                  controller::Controller& controller, protocol::ClusterRouter* group) {
  const std::string_view verb = words.size() >= 2 ? std::string_view(words[0]) : "";
  if (verb == "add") {
    controller.AddPartition(ReadRequest(words.subspan(2), memory_bytes).ToSpec(words[1]));
  } else if (verb == "resize") {
    controller.ResizePartition(words[1], ReadRequest(words.subspan(2), memory_bytes).ToResize());
  } else if (verb == "remove" && words.size() == 2) {
    controller.RemovePartition(words[1]);
  } else if (verb == "flush" && words.size() == 2) {
    FlushPartition(words[1], settings, controller, group);
  } else {
    throw UserError(
        "usage: partition add NAME [prefix=P]... [pattern=P]... [size=S] [min=S] [max=S] | "
        "resize NAME [S] [min=S] [max=S] | remove NAME | flush NAME");
  }
}

// cache_memlimit is memcached's command, so the replies are memcached's.
std::string RunMemoryLimit(Words words, const Settings& settings,
                           controller::Controller& controller) {
  int64_t mebibytes = 0;
  try {
    mebibytes = ParseInteger(words.empty() ? "" : words[0], 0, UINT32_MAX);
  } catch (const UserError&) {
    return "ERROR";
  }
  if (mebibytes < 8) return "MEMLIMIT_TOO_SMALL cannot set maxbytes to less than 8m";
  if (mebibytes > 1'000'000'000) return "MEMLIMIT_ADJUST_FAILED input value is megabytes not bytes";
  try {
    CheckMemoryLimit(mebibytes * kMiB, settings);
    controller.SetMemoryLimit(mebibytes * kMiB);
  } catch (const UserError& error) {
    return fmt::format("MEMLIMIT_ADJUST_FAILED {}", error.what());
  }
  LOG(INFO) << "cache_memlimit set -m to " << mebibytes << " MiB";
  return "OK";
}

}  // namespace

std::string RunControlCommand(Words words, const Settings& settings, const store::Store& store,
                              controller::Controller& controller, RbcSources& rbc,
                              protocol::ClusterRouter* group) try {
  if (words.empty()) return "ERROR";
  const Words arguments = words.subspan(1);
  if (words[0] == "cache_memlimit") return RunMemoryLimit(arguments, settings, controller);
  if (words[0] == "rbc") {
    RunRbc(arguments, rbc);
  } else if (words[0] == "requests") {
    controller.PushRequests(ParseRequestWords(arguments), Instant::clock::now());
  } else if (words[0] == "controller") {
    RunController(arguments, controller);
  } else if (words[0] == "partition") {
    RunPartition(arguments, settings, store.limit_bytes(), controller, group);
  } else {
    return "ERROR";
  }
  // Log operators' commands, but not those that programs send every few seconds.
  if (words[0] != "rbc" && words[0] != "requests" && arguments[0] != "step") {
    LOG(INFO) << "ran " << Quoted(fmt::format("{}", fmt::join(words, " ")));
  }
  return "OK";
} catch (const UserError& error) {
  return fmt::format("CLIENT_ERROR {}", error.what());
} catch (const std::exception& error) {
  return fmt::format("SERVER_ERROR {}", error.what());
}

bool IsQuickCommand(Words words) {
  constexpr size_t kMaxQuickBytes = 8 * kKiB;  // a tenth of a millisecond's work
  if (words.empty()) return false;
  if (words[0] != "requests") return words[0] == "rbc";
  size_t bytes = 0;
  for (const std::string& word : words) bytes += word.size();
  return bytes <= kMaxQuickBytes;
}

void CheckMemoryLimit(Bytes limit_bytes, const Settings& settings) {
  const Bytes min_bytes = 2 * settings.protocol.max_item_bytes;
  if (limit_bytes >= min_bytes) return;
  throw UserError(fmt::format("a memory limit of {} is under twice -I; give {} or more",
                              DescribeBytes(limit_bytes), DescribeBytes(min_bytes)));
}

void FlushPartition(const std::string& name, const Settings& settings,
                    controller::Controller& controller, protocol::ClusterRouter* group) {
  if (!settings.protocol.flush_enabled) throw UserError("flushing is turned off by -F");
  controller.FlushPartition(name);  // which refuses an unknown name
  if (group == nullptr) return;
  const auto outcome = std::make_shared<std::promise<std::string>>();
  group->Flush({.partition = name},
               [outcome](std::string error) { outcome->set_value(std::move(error)); });
  const std::string error = outcome->get_future().get();
  if (!error.empty()) throw std::runtime_error(error);
}

}  // namespace sherwood::server
