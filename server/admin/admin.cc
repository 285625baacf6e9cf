#include "server/admin/admin.h"

#include <fmt/format.h>
#include <glog/logging.h>

#include <algorithm>
#include <utility>

#include "base/formatting.h"
#include "server/admin/control_commands.h"
#include "server/admin/report_fields.h"
#include "server/admin/settings_stats.h"
#include "server/settings/words.h"

namespace sherwood::server {
namespace {

// glog reads this plain int from every thread without a lock, and allows setting it at run time.
__attribute__((no_sanitize("thread"), noinline)) void SetLogVerbosity(unsigned level) {
  FLAGS_v = static_cast<int>(level);
}

// The memory that a queued command takes: up to 16 times its length, for one-letter words.
Bytes FootprintOf(const std::vector<std::string>& words) {
  Bytes bytes = 0;
  for (const std::string& word : words) bytes += sizeof(std::string) + word.size();
  return bytes;
}

// A SIGHUP may come while an editor has written none of the file, or only its start.
void RefuseHalfWritten(const Settings& running, const Settings& loaded) {
  // Emptying the file is a valid way to end a recording, so the record_ flags do not count.
  const auto changes = [&running](const auto& setting) {
    const auto& [name, value] = setting;
    return !name.starts_with("record_") && value != running.values.at(name);
  };
  if (!loaded.empty_file.empty() &&
      (std::ranges::any_of(loaded.values, changes) ||
       loaded.controller.partitions != running.controller.partitions)) {
    throw UserError(loaded.empty_file +
                    " is empty, as if half saved; send SIGHUP again once it is whole, or put a "
                    "comment in it to go back to the defaults");
  }
  if (!loaded.memory_is_given && loaded.memory_bytes < running.memory_bytes) {
    throw UserError(fmt::format(
        "memory_limit is no longer set, and its default would shrink the cache from {} to {}; set "
        "it to the size that you want",
        DescribeBytes(running.memory_bytes), DescribeBytes(loaded.memory_bytes)));
  }
}

}  // namespace

Admin::Admin(Invocation invocation, Settings settings, store::Store& store,
             controller::Controller& controller, group::Group* group)
    : invocation_(std::move(invocation)),
      store_(store),
      controller_(controller),
      group_(group),
      group_options_(settings.group),
      rbc_(std::make_unique<RbcSources>(settings.rbc, settings.controller.request_window,
                                        controller)),
      settings_(std::make_shared<const Settings>(std::move(settings))) {
  SetVerbosity(settings_->verbosity);
}

void Admin::Control(std::vector<std::string> words, std::function<void(std::string)> done) {
  if (!settings()->control_enabled) {
    return done("CLIENT_ERROR control commands are turned off by --disable-control");
  }
  const bool quick = IsQuickCommand(words);
  const auto reply = std::make_shared<decltype(done)>(std::move(done));
  const auto charge =
      std::make_shared<BufferBudget::Charge>(queued_commands_budget_, FootprintOf(words));
  const bool has_room = charge->bytes() == 0 || !queued_commands_budget_.spent();
  auto run = [this, words = std::move(words), reply, charge] {
    (*reply)(RunControlCommand(words, *settings(), store_, controller_, *rbc_, group_));
  };
  if (quick) return run();
  if (!has_room || !jobs_.Post(std::move(run))) {
    (*reply)("SERVER_ERROR too many control commands wait; try again");
  }
}

std::optional<protocol::StatList> Admin::Stats(std::string_view section) const {
  const auto report = [this] { return controller_.Report(Instant::clock::now()); };
  if (section == "partitions") return PartitionStatList(report());
  if (section == "controller") return ControllerStatList(report());
  if (section == "rbc") return RbcSourceStatList(rbc_->Report());
  if (section != "settings") return std::nullopt;
  Settings now = *settings();
  now.memory_bytes = store_.limit_bytes();
  now.evict = store_.evicts();
  now.verbosity = verbosity_;
  now.values["policy"] = report().policy;
  return SettingsStatList(now);
}

void Admin::Reload(bool credentials_reloaded) {
  if (jobs_.Post([=, this] { ReloadNow(credentials_reloaded); })) return;
  last_reload_succeeded_ = false;
  LOG(ERROR) << "reload failed: too many control commands wait; send SIGHUP again";
}

void Admin::SetVerbosity(unsigned level) {
  verbosity_ = level;
  SetLogVerbosity(level);
}

std::shared_ptr<const Settings> Admin::settings() const {
  const std::lock_guard lock(settings_mutex_);
  return settings_;
}

void Admin::ReloadNow(bool credentials_reloaded) try {
  const Settings loaded = LoadSettings(invocation_);
  const std::shared_ptr<const Settings> before = settings();
  RefuseHalfWritten(*before, loaded);
  const auto after = std::make_shared<const Settings>(WithLiveChanges(*before, loaded));
  Apply(*before, *after);
  {
    const std::lock_guard lock(settings_mutex_);
    settings_ = after;
  }
  last_reload_succeeded_ = credentials_reloaded;
  for (const auto& [name, value] : loaded.values) {
    const std::string& running = after->values.at(name);
    if (value == running) continue;
    LOG(WARNING) << fmt::format("{} stays {} until a restart makes it {}", name, Quoted(running),
                                Quoted(value));
  }
  LOG(INFO) << "reloaded the settings";
} catch (const std::exception& error) {
  last_reload_succeeded_ = false;
  LOG(ERROR) << "reload failed, and the running settings stay: " << error.what();
}

// A setting that the files did not change keeps the value that a command gave it.
void Admin::Apply(const Settings& before, const Settings& after) {
  const Bytes old_limit = store_.limit_bytes();
  const Bytes new_limit =
      after.memory_bytes != before.memory_bytes ? after.memory_bytes : old_limit;
  CheckMemoryLimit(new_limit, after);
  controller::CheckControllerOptions(after.controller, new_limit);

  // The partitions' minimums must fit at each step, so raise the limit before reconfiguring and
  // lower it afterwards.
  if (new_limit > old_limit) controller_.SetMemoryLimit(new_limit);
  bool reconfigured = false;
  try {
    controller_.Reconfigure(after.controller);
    reconfigured = true;
    if (new_limit < old_limit) controller_.SetMemoryLimit(new_limit);
  } catch (const UserError&) {
    // Partitions added by commands can conflict with a file that is valid by itself.
    if (reconfigured) controller_.Reconfigure(before.controller);
    if (new_limit > old_limit) controller_.SetMemoryLimit(old_limit);
    throw;
  }
  rbc_->Configure(after.controller.request_window);
  if (after.evict != before.evict) store_.set_evicts(after.evict);
  if (after.verbosity != before.verbosity) SetVerbosity(after.verbosity);
}

}  // namespace sherwood::server
