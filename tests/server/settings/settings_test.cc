#include "server/settings/settings.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <set>
#include <tuple>

#include "base/user_error.h"
#include "server/settings/flag.h"

namespace sherwood::server {
namespace {

using Words = std::vector<std::string>;

class Loader : public testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(directory_.data()), nullptr); }

  void TearDown() override {
    for (const std::string& path : files_) unlink(path.c_str());
    rmdir(directory_.c_str());
  }

  void Write(const std::string& name, std::string_view text) {
    std::ofstream(*files_.insert(directory_ + "/" + name).first) << text;
  }

  Settings Load(Words words) const { return LoadSettings({std::move(words), directory_}); }

  Settings LoadToml(std::string_view text, Words words = {}) {
    Write("s.toml", text);
    words.emplace_back("--config=s.toml");
    return Load(words);
  }

  // "CODE message".
  std::string Exit(Words words) const {
    try {
      Load(std::move(words));
    } catch (const EarlyExit& exit) {
      return std::to_string(exit.code()) + " " + exit.what();
    }
    return "it loaded";
  }

  std::string TomlExit(std::string_view text) {
    Write("s.toml", text);
    return Exit({"--config=s.toml"});
  }

  const std::string& directory() const { return directory_; }

 private:
  std::string directory_ = testing::TempDir() + "settings-XXXXXX";
  std::set<std::string> files_;
};

#define EXPECT_STARTS(text, start) \
  EXPECT_EQ((text).substr(0, std::string_view(start).size()), start)

TEST_F(Loader, DefaultsAreMemcacheds) {
  const Settings settings = Load({});
  EXPECT_EQ(settings.tcp_port, 11211);
  EXPECT_EQ(settings.udp_port, 0);
  EXPECT_EQ(settings.memory_bytes, 64 * kMiB);
  EXPECT_EQ(settings.protocol.max_item_bytes, kMiB);
  EXPECT_EQ(settings.threads, 4);
  EXPECT_EQ(settings.max_connections, 1024);
  EXPECT_EQ(settings.unix_mask, 0700);
  EXPECT_FALSE(settings.protocol.detail_enabled);
  EXPECT_TRUE(settings.admin.empty());
  EXPECT_FALSE(settings.controller.interval);
  EXPECT_TRUE(settings.notes.empty());
}

TEST_F(Loader, TakesEverySpellingOfAFlag) {
  for (const Words& words : {Words{"-m200"},
                             {"-m", "200m"},
                             {"-m 200"},
                             {"-vm200"},
                             {"--memory-limit=200"},
                             {"--memory_limit", "200"},
                             {"--memory-l=200"},
                             {"-m", "8", "-m", "200"}}) {
    EXPECT_EQ(Load(words).memory_bytes, 200 * kMiB) << words[0];
  }
}

TEST_F(Loader, OneLoadLeavesNothingForTheNext) {
  EXPECT_STARTS(Exit({"-t", "9", "-vvQv"}), "1 there is no flag '-Q'");
  EXPECT_EQ(Load({"-t", "9"}).threads, 9);
  EXPECT_EQ(Load({}).threads, 4);
  EXPECT_EQ(Load({}).verbosity, 0);
}

TEST_F(Loader, RepeatsAddToVerbosityAndListeners) {
  const Settings settings = Load({"-vv", "--verbose", "-l", "a,b:7", "-l", "c", "-la"});
  EXPECT_EQ(settings.verbosity, 3);
  EXPECT_EQ(settings.listen, (std::vector<ListenAddress>{{"a"}, {"b", 7}, {"c"}}));
}

TEST_F(Loader, AnEmptyListenerDoesNotOpenEveryInterface) {
  EXPECT_STARTS(Exit({"-l", ""}), "1 -l: ");
  EXPECT_STARTS(Exit({"-l", ","}), "1 -l: ");
}

TEST_F(Loader, ExtendedOptionsTakeEffectOrSayThatTheyDoNot) {
  const Settings settings =
      Load({"--extended=modern,track_sizes", "-o", "idle_timeout=5,no_maxconns_fast", "-f1.1"});
  EXPECT_TRUE(settings.protocol.track_sizes);
  EXPECT_EQ(settings.idle_timeout.count(), 5);
  EXPECT_FALSE(settings.maxconns_fast);
  ASSERT_EQ(settings.notes.size(), 2);
  EXPECT_STARTS(settings.notes[0], "-o modern has no effect");
  EXPECT_STARTS(settings.notes[1], "-f has no effect");
}

TEST_F(Loader, RefusesByNameWhatItLacks) {
  EXPECT_STARTS(Exit({"-o", "ext_path=/x"}), "1 -o ext_path: '/x' is not FILE:SIZE");
  EXPECT_STARTS(Exit({"-o", "proxy_config=x"}), "1 -o proxy_config: Sherwood has no proxy");
}

TEST_F(Loader, SuggestsTheFlagThatWasMeant) {
  EXPECT_EQ(Exit({"--polcy=lap"}), "1 there is no flag '--polcy'; did you mean --policy?");
}

TEST_F(Loader, AUdpPortAloneIsTheTcpPortToo) {
  EXPECT_EQ(Load({"-U", "7"}).tcp_port, 7);
  EXPECT_EQ(Load({"-U", "7", "-p", "11211"}).tcp_port, 11211);
}

TEST_F(Loader, NoListenerEscapesAuthentication) {
  EXPECT_EQ(Load({"-S"}).protocol.binding, protocol::Binding::kBinary);
  EXPECT_EQ(Load({"-Yf", "-l", "proto[negotiating]:a"}).listen[0].binding,
            protocol::Binding::kText);
  EXPECT_STARTS(Exit({"-S", "-l", "proto[ascii]:a"}), "64 -l: ");
  EXPECT_STARTS(Exit({"-S", "-U7"}), "64 -U: ");
}

TEST_F(Loader, ReadsSettingsAndPartitionsFromToml) {
  const Settings settings = LoadToml(R"(
    memory-limit = "1GiB"
    listen = ["a", "b"]
    unix_mask = 0o770
    pidfile = "pid"
    controller_interval = 0.5
    extended = "track_sizes"
    [partition.z]
    prefixes = ["z:", "y/"]
    size = "25%"
    [partition.a]
    min = "1MiB"
    max = 33554432
  )");
  EXPECT_EQ(settings.listen.size(), 2);
  EXPECT_EQ(settings.unix_mask, 0770);
  EXPECT_EQ(settings.pid_file, directory() + "/pid");
  EXPECT_EQ(settings.controller.interval, Duration(0.5));
  EXPECT_TRUE(settings.protocol.track_sizes);
  EXPECT_EQ(settings.controller.partitions,
            (std::vector<partition::PartitionSpec>{
                {.name = "z", .prefixes = {"z:", "y/"}, .start_bytes = 256 * kMiB},
                {.name = "a", .min_bytes = kMiB, .max_bytes = 32 * kMiB}}));
}

TEST_F(Loader, TheCommandLineBeatsTheFile) {
  const Settings settings = LoadToml(
      "memory_limit = 8\nlisten = 'a'\ndisable_cas = true\nthreads = 2\n[[partition]]\nname = "
      "'p'\nsize = '50%'",
      {"-m", "100", "-l", "b", "--disable-cas=false", "--partitions=q,p"});
  EXPECT_EQ(settings.listen, std::vector<ListenAddress>{{"b"}});
  EXPECT_TRUE(settings.protocol.cas_enabled);
  EXPECT_EQ(settings.threads, 2);
  EXPECT_EQ(settings.controller.partitions,
            (std::vector<partition::PartitionSpec>{{.name = "q"},
                                                   {.name = "p", .start_bytes = 50 * kMiB}}));
}

TEST_F(Loader, AnErrorInTomlNamesItsLine) {
  EXPECT_STARTS(TomlExit("\nthreads = 0"), "1 s.toml:2: threads: '0' is not a whole number");
  EXPECT_STARTS(TomlExit("\n\nmemory_limit = 64MiB"), "1 s.toml:3: ");
  EXPECT_STARTS(TomlExit("thread = 2"),
                "1 s.toml:1: thread: there is no such setting; did you mean threads?");
  EXPECT_STARTS(TomlExit("conn-limit = 2\nconn_limit = 3"),
                "1 s.toml:2: conn_limit: it is already set");
  EXPECT_STARTS(TomlExit("[partition.a]\nthreads = 2"),
                "1 s.toml:2: threads: this setting is the server's");
  EXPECT_STARTS(TomlExit("[partition.a]\nsize = 64"), "1 s.toml:2: size: '64' counts bytes");
  EXPECT_STARTS(TomlExit("[partition.a]\n[partition.b]\nprefix = 'a:'"),
                "1 s.toml:2: prefix 'a:' belongs to both");
  EXPECT_EQ(TomlExit("[partition.b]\nmin = '48m'\n[partition.a]\nmin = '48m'"),
            "1 s.toml:3: the partitions' minimums add up to 96 MiB, but -m is 64 MiB; lower one or "
            "raise -m");
}

TEST_F(Loader, ALegacyCodePageMattersOnlyOutsideComments) {
  EXPECT_EQ(LoadToml("# caf\xE9\nthreads\xC2\xA0= 2 # \xE9").threads, 2);
  EXPECT_STARTS(TomlExit("\nuser = 'caf\xE9'"), "1 s.toml:2: user: this text is not UTF-8");
  EXPECT_STARTS(TomlExit("[partition.'caf\xE9']"), "1 s.toml:1: this text is not UTF-8");
}

TEST_F(Loader, ReadsDebiansMemcachedConfInTheForeground) {
  Write("m.conf",
        "# memcached\r\n-d\r\nlogfile /var/log/m.log\r\n\r\n-m 128 # MB\r\n-l a\r\n-l "
        "b\r\n-v\r\n-v\r\n-P \"/run/a b\"");
  const Settings settings = Load({"--memcached-conf=m.conf"});
  EXPECT_FALSE(settings.daemonize);
  EXPECT_EQ(settings.log_file, "");
  EXPECT_EQ(settings.memory_bytes, 128 * kMiB);
  EXPECT_EQ(settings.listen.size(), 2);
  EXPECT_EQ(settings.verbosity, 2);
  EXPECT_EQ(settings.pid_file, "/run/a b");
  EXPECT_EQ(Load({"--memcached-conf=m.conf", "-d"}).log_file, "/var/log/m.log");
}

TEST_F(Loader, TomlBeatsTheMemcachedConfThatItNames) {
  Write("m.conf", "-t 7\n-c 7");
  const Settings settings = LoadToml("memcached_conf = 'm.conf'\nthreads = 2");
  EXPECT_EQ(settings.threads, 2);
  EXPECT_EQ(settings.max_connections, 7);
}

TEST_F(Loader, AnErrorInMemcachedConfNamesItsLine) {
  Write("m.conf", "-m 64\n-t many");
  EXPECT_STARTS(Exit({"--memcached-conf=m.conf"}), "1 m.conf:2: -t: 'many' is not");
  Write("m.conf", "PORT=11211");
  EXPECT_STARTS(Exit({"--memcached-conf=m.conf"}), "1 m.conf:1: 'PORT=11211' is neither");
}

TEST_F(Loader, ATokenFileHoldsOneWord) {
  Write("token", "s3cret\r\n");
  EXPECT_EQ(Load({"--admin-token-file=token"}).admin_token, "s3cret");
  EXPECT_EQ(Exit({"--admin-token-file=token", "--check-config"}).find("s3cret"), std::string::npos);
  Write("token", "\n");
  EXPECT_STARTS(Exit({"--admin-token-file=token"}), "1 --admin-token-file: ");
}

TEST_F(Loader, DefaultsAgreeWithThoseOfTheProtocolLibrary) {
  const auto fields = [](const protocol::ProtocolOptions& o) {
    return std::tuple(o.binding, o.max_item_bytes, o.cas_enabled, o.flush_enabled, o.dump_enabled,
                      o.watch_enabled, o.shutdown_enabled, o.track_sizes);
  };
  EXPECT_EQ(fields(Load({}).protocol), fields({}));
}

class Reload : public Loader {
 protected:
  // The default settings with `flag` set, once for each sample value that the flag accepts.
  std::vector<Settings> Variants(const Flag& flag) {
    Write("token", "0123456789abcdef");
    const Settings defaults = Load({});
    std::vector<Settings> variants;
    for (const char* text : {"true", "false", "2", "0.25", "0.5", "2m", "90,95", "a+b", "a=b",
                             "lap", "ascii", "eventual", "token", "127.0.0.1:1", "file:64m"}) {
      Settings variant = defaults;
      try {
        flag.read({text, directory()}, variant);
      } catch (const UserError&) {
        continue;
      }
      variant.values[flag.name] = text;
      variants.push_back(std::move(variant));
    }
    return variants;
  }

  static bool LiveFieldsDiffer(Settings a, const Settings& b) {
    return std::ranges::any_of(
        AllFlags(), [&](const Flag& flag) { return flag.is_live() && flag.reload(b, a); });
  }
};

TEST_F(Reload, EveryLiveFlagTakesItsNewValueAndGoesBackToItsDefault) {
  const Settings defaults = Load({});
  for (const Flag& flag : AllFlags()) {
    if (!flag.is_live()) continue;
    SCOPED_TRACE(flag.name);
    int changes = 0;
    for (const Settings& loaded : Variants(flag)) {
      changes += LiveFieldsDiffer(defaults, loaded) ? 1 : 0;
      const Settings changed = WithLiveChanges(defaults, loaded);
      EXPECT_FALSE(LiveFieldsDiffer(changed, loaded));
      EXPECT_EQ(changed.values, loaded.values);
      const Settings restored = WithLiveChanges(changed, defaults);
      EXPECT_FALSE(LiveFieldsDiffer(restored, defaults));
      EXPECT_EQ(restored.values, defaults.values);
    }
    EXPECT_GT(changes, 0) << "no sample value changes the flag's field; add one to Variants";
  }
}

TEST_F(Reload, EveryOtherFlagWaitsForARestart) {
  const Settings defaults = Load({});
  for (const Flag& flag : AllFlags()) {
    if (flag.is_live()) continue;
    SCOPED_TRACE(flag.name);
    const std::vector<Settings> variants = Variants(flag);
    EXPECT_FALSE(variants.empty()) << "the flag accepts no sample value; add one to Variants";
    for (const Settings& loaded : variants) {
      EXPECT_FALSE(LiveFieldsDiffer(defaults, loaded)) << "a live flag's field includes this one's";
      EXPECT_EQ(WithLiveChanges(defaults, loaded).values, defaults.values);
    }
  }
}

TEST_F(Reload, TakesPartitionTablesAndPollIntervalButNotThreadsOrTheRbcServer) {
  const Settings loaded = LoadToml(
      "threads = 2\nrbc_server = '127.0.0.1:1'\nrbc_poll_interval = 7\n[partition.a]\nmin = '1m'");
  const Settings running = WithLiveChanges(Load({}), loaded);
  ASSERT_EQ(running.controller.partitions.size(), 1);
  EXPECT_EQ(running.controller.partitions[0].min_bytes, kMiB);
  EXPECT_EQ(running.rbc.fleet.interval, Duration(7));
  EXPECT_EQ(running.threads, 4);
  EXPECT_EQ(running.rbc.fleet.host, "");
  EXPECT_FALSE(running.controller.hold_without_rbc);
}

TEST_F(Loader, InferenceRunsUnaskedButTradesFreelyOnlyWhenAsked) {
  const auto mode = [this](Words words) {
    const Settings settings = Load(std::move(words));
    return std::pair(settings.rbc.infer, settings.controller.inferred_rbc_trades_freely);
  };
  EXPECT_EQ(mode({}), std::pair(true, false));
  EXPECT_EQ(mode({"--infer-rbc"}), std::pair(true, true));
  EXPECT_EQ(mode({"--infer-rbc=false"}), std::pair(false, false));
  EXPECT_EQ(mode({"--group-self=127.0.0.1:1", "--group-peers=127.0.0.1:1"}),
            std::pair(false, false));
}

}  // namespace
}  // namespace sherwood::server
