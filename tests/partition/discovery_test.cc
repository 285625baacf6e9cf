#include "partition/discovery.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <random>

#include "partition/former_names.h"

namespace sherwood::partition {
namespace {

using testing::ElementsAre;
using testing::UnorderedElementsAre;
using testing::UnorderedElementsAreArray;

// Fills the holes of a template such as `user:{int}`.
class KeyMaker {
 public:
  explicit KeyMaker(unsigned seed) : random_(seed) {
    for (int i = 0; i < 5000; ++i) vocabulary_.push_back(Hole("word"));
  }

  std::string Make(std::string_view shape) {
    std::string key;
    for (size_t open = shape.find('{'); open != std::string_view::npos; open = shape.find('{')) {
      const size_t close = shape.find('}');
      key.append(shape.substr(0, open)).append(Hole(shape.substr(open + 1, close - open - 1)));
      shape.remove_prefix(close + 1);
    }
    return key.append(shape);
  }

  size_t Below(size_t count) { return random_() % count; }

 private:
  std::string Draw(std::string_view alphabet, size_t length) {
    std::string text;
    while (text.size() < length) text += alphabet[Below(alphabet.size())];
    return text;
  }

  std::string Hole(std::string_view hole) {
    const std::string lower = "abcdefghijklmnopqrstuvwxyz";
    const std::string alnum = lower + "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    if (hole == "int") return std::to_string(Below(1'000'000));
    if (hole == "few") return std::to_string(1 + Below(3));
    if (hole == "word") return Draw(lower, 4 + Below(5));
    if (hole == "token") return Draw(lower + "0123456789", 32);
    if (hole == "ulid") return "01H" + Draw("0123456789ABCDEFGHJKMNPQRSTVWXYZ", 23);
    if (hole == "base64") return Draw(alnum + "+/", 43) + "=";
    if (hole == "base64url") return Draw(alnum + "-_", 43);
    if (hole == "uuid") return Make("{hex8}-{hex4}-{hex4}-{hex4}-{hex12}");
    if (hole == "lang") return std::array{"en-us", "de", "pt-br"}.at(Below(3));
    if (hole == "zone") return std::array{"UTC", "Europe/Berlin"}.at(Below(2));
    if (hole == "mail") return std::array{"gmail.com", "yahoo.com", "web.de"}.at(Below(3));
    if (hole == "zipf") {
      const double rank = std::pow(5000, std::uniform_real_distribution()(random_));
      return vocabulary_.at(static_cast<size_t>(rank) - 1);
    }
    return Draw("0123456789abcdef", std::stoul(std::string(hole.substr(3))));
  }

  std::mt19937 random_;
  std::vector<std::string> vocabulary_;
};

// Discovery over a cache that never evicts.
class DiscoveryRig {
 public:
  explicit DiscoveryRig(unsigned seed = 1, size_t max_partitions = 64)
      : maker(seed), options_{.max_partitions = max_partitions} {}

  void Store(const std::string& key, Bytes bytes = 100) {
    const PartitionId id = router_->Route(key);
    ++operations_[id];
    if (!known_.insert(key).second) return;
    ++items_[id];
    keys_.push_back({key, bytes, now_});
  }

  // Samples after 8 keys, and then after twice as many each time, as a server does when it starts.
  void Serve(const std::vector<std::string>& shapes, size_t keys = 2000) {
    for (size_t i = 1; i <= keys; ++i) {
      Store(maker.Make(shapes[maker.Below(shapes.size())]));
      if (i >= 8 && (i & (i - 1)) == 0) Look();
    }
    Look();
  }

  void Look(Duration later = Duration(0.1)) {
    now_ = After(now_, later);
    std::map<PartitionId, size_t> wanted{{kDefaultPartition, 2048}};
    for (const PartitionId id : discovery_.PartitionsToSample(table, options_)) wanted[id] = 256;
    std::vector<SampledKey> sample;
    for (size_t i = keys_.size(); i-- > 0;) {
      size_t& left = wanted[router_->Route(keys_[i].text)];
      if (left == 0) continue;
      --left;
      sample.push_back(keys_[i]);
    }
    Take(discovery_.Propose(table, sample, options_, now_));
    Take(discovery_.Review(table, now_));
  }

  void Configure(const PartitionSpec& spec) {
    Table next = table;
    next.Put(spec, PartitionOrigin::kConfigured);
    Take(next);
  }

  std::string HomeOf(std::string_view shape) {
    const PartitionId id = router_->Route(maker.Make(shape));
    return std::ranges::find(table.partitions(), id, &Partition::id)->spec.name;
  }

  // All but `default`.
  std::vector<std::string> Names() const {
    std::vector<std::string> names;
    for (const Partition& each : std::span(table.partitions()).subspan(1)) {
      names.push_back(each.spec.name);
    }
    return names;
  }

  KeyMaker maker;
  Table table{64 * kMiB, ':'};

 private:
  void Take(std::optional<Table> next) {
    if (!next) return;
    next->Normalize();
    table = std::move(*next);
    router_ = table.MakeRouter();
    items_.clear();
    for (const SampledKey& key : keys_) ++items_[router_->Route(key.text)];
  }

  DiscoveryOptions options_;
  std::shared_ptr<const Router> router_ = table.MakeRouter();
  Instant now_;
  std::vector<SampledKey> keys_;
  std::set<std::string> known_;
  std::map<PartitionId, uint64_t> operations_;
  std::map<PartitionId, uint64_t> items_;
  Discovery discovery_{[this](PartitionId id) {
    return PartitionUse{operations_[id], items_[id]};
  }};
};

struct Application {
  std::string name;
  std::vector<std::pair<std::string, std::string>> kinds;  // a template, and its partition
};

void PrintTo(const Application& application, std::ostream* out) { *out << application.name; }

// Made-up keys, in the styles of these programs.
std::vector<Application> Applications() {
  return {
      {"Django",
       {{":1:views.decorators.cache.cache_page..GET.{hex32}.{hex32}.{lang}.{zone}", "cache_page"},
        {":1:views.decorators.cache.cache_page..HEAD.{hex32}.{hex32}.{lang}.UTC", "cache_page"},
        {":1:views.decorators.cache.cache_header..{hex32}.{lang}.{zone}", "cache_header"},
        {":1:template.cache.menu.{hex32}", "menu"},
        {":1:django.contrib.sessions.cache{token}", "sessions"}}},
      {"DjangoWithKeyPrefix",
       {{"my.shop:3:template.cache.menu.{hex32}", "menu"},
        {"my.shop:3:django.contrib.sessions.cached_db{token}", "sessions"},
        {"my.shop:3:price_{int}", "price"}}},
      {"Rails",
       {{"shop:views/orders/_row:{hex32}/orders/{int}-20240115{int}", "row"},
        {"shop:views/home/index:7e1f00c2ab/{hex32}", "index"},
        {"shop:_session_id:2::{hex64}", "session_id"},
        {"shop:rack::attack:{int}:logins/ip:10.{few}.{int}.1", "attack"},
        {"shop:IDC:8:blob:Product:{int}:{int}", "IDC"}}},
      {"Drupal",
       {{"site%3Arender%3A-entity_view%3Ablock%3A{int}", "block"},
        {"site%3Aentity%3A-values%3Auser%3A{int}", "user"},
        {"site%3Apage%3A-https%3A%2F%2Fexample.test%2F{zipf}%2F{int}%3A", "page"},
        {"site%3Amenu%3A-{hex40}", "menu"}}},
      {"Magento",
       {{"69d_BLOCK_{hex40}_{int}_FINAL_PRICE_LIST", "BLOCK"},
        {"69d_LAYOUT_FRONTEND_STORE{few}_{hex32}", "LAYOUT_FRONTEND"},
        {"69d_EAV_ATTRIBUTE_{int}", "EAV_ATTRIBUTE"},
        {"sess_{token}", "sess"}}},
      {"Loki",
       {{"tenant/{hex16}/{hex11}:{hex11}:{hex8}", "tenant"},
        {"index_{int}:{base64}", "index"},
        {"{hex16}", "default"}}},
      {"Thanos",
       {{"P:{ulid}:{base64url}", "P"},
        {"S:{ulid}:{int}", "S"},
        {"attrs:{ulid}/chunks/00000{few}", "attrs"},
        {"subrange:{ulid}/chunks/00000{few}:{int}:{int}", "subrange"}}},
      {"Keystone",
       {{"tokens/{hex64}", "tokens"},
        {"keystone.identity.core:get_user|{hex32}", "get_user"},
        {"keystone.resource.core:get_project|{uuid}", "get_project"},
        {"{hex40}", "default"}}},
      {"WordPress",
       {{"1712345678:{few}:posts:{int}", "posts"},
        {"1712345678:{few}:post_meta:{int}", "post_meta"},
        {"1712345678:{few}:post_tag_relationships:{int}", "post_tag_relationships"}}},
      {"MediaWiki",
       {{"WANCache:global:BlobStore-blob:wiki:tt%3A{int}|#|v", "BlobStore-blob"},
        {"WANCache:global:revision-row-1.29:wiki:{int}:{int}|#|v", "revision-row"},
        {"WANCache:wiki:backlinks:ns0%3A{zipf}_{int}|#|t", "backlinks"},
        {"WANCache:wiki:page-restrictions:v1:{int}:{int}|#|v", "page-restrictions"},
        {"wiki:MWSession:{token}", "MWSession"}}},
      {"IdsFirst",
       {{"{int}:cart", "cart"},
        {"user{int}:profile", "profile"},
        {"{uuid}/avatar", "avatar"},
        {"{word}@{mail}:quota", "quota"},
        {"{word}:inbox:{int}", "inbox"}}},
      {"KindsAfterAnId",
       {{"user:{int}:friends", "friends"},
        {"user:{int}:settings", "settings"},
        {"user:{int}", "user"}}},
      {"SharedLastWords",
       {{"orders:list:{int}", "orders.list"},
        {"users:list:{int}", "users.list"},
        {"users:detail:{int}", "detail"}}},
      {"Numbered",
       {{"db1:{int}", "db1"},
        {"db2:{int}", "db2"},
        {"app:user{int}", "user"},
        {"app:post{int}", "post"},
        {"app:i18n:{lang}:{int}", "i18n"}}},
      {"WordsJoinedToHashes", {{"app:session{hex32}", "session"}, {"app:page{hex40}", "page"}}},
      {"ASharedWordAfterASalt",
       {{"eu:shop:{hex8}:core:strings:{int}", "strings"},
        {"eu:shop:{hex8}:core:config:{int}", "config"}}},
      {"Urls",
       {{"https://shop.test/products/{int}", "products"},
        {"https://shop.test/orders/{int}?sort={word}", "orders"},
        {"https://shop.test/orders/{int}?page={few}", "orders"}}},
      {"OnlyIds",
       {{"{hex32}", "default"},
        {"{uuid}", "default"},
        {"{base64}", "default"},
        {"{base64url}", "default"},
        {"{few}:{int}", "default"},
        {"5d1c0a7be3:{int}", "default"},
        {"{hex2}/{hex32}", "default"},
        {"user{int}", "default"}}},
      {"OnlyText", {{"{zipf}_{zipf}_{zipf}", "default"}, {"{zipf}:{int}", "default"}}},
      {"FreeText",
       {{"search:{zipf}:{int}", "search"},
        {"suggest:{zipf}+{zipf}", "suggest"},
        {"article/{zipf}-{zipf}-{zipf}", "article"},
        {"login:{word}.{word}@{mail}", "login"},
        {"geo_{zipf}_{zipf}", "geo"}}},
      {"EncodedIds",
       {{"token:{base64}", "token"},
        {"csrf_{base64url}", "csrf"},
        {"job-{uuid}", "job"},
        {"blob/{hex1}/{hex32}", "blob"}}},
  };
}

class ApplicationKeys : public testing::TestWithParam<Application> {};

TEST_P(ApplicationKeys, EachKindGetsTheSamePartitionOnEveryServer) {
  std::vector<std::string> shapes;
  std::set<std::string> names;
  for (const auto& [shape, name] : GetParam().kinds) {
    shapes.push_back(shape);
    if (name != "default") names.insert(name);
  }
  for (const unsigned seed : {1, 2, 3}) {
    DiscoveryRig rig(seed);
    // The last server sees one kind long before the others.
    if (seed == 3) rig.Serve({shapes.front()}, 200);
    rig.Serve(shapes, 1200);
    EXPECT_THAT(rig.Names(), UnorderedElementsAreArray(names)) << "seed " << seed;
    for (const auto& [shape, name] : GetParam().kinds) {
      EXPECT_EQ(rig.HomeOf(shape), name) << shape << ", seed " << seed;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Discovery, ApplicationKeys, testing::ValuesIn(Applications()),
                         testing::PrintToStringParamName());

TEST(Discovery, AnyPunctuationSeparatesKindsAlsoIfPercentEncoded) {
  for (const char c : std::string_view(R"(!"#$%&'()*+,-./:;<=>?@[\]^_`|~)")) {
    for (const std::string& sep : {std::string(1, c), fmt::format("%{:02X}", c)}) {
      DiscoveryRig rig;
      const std::string users = fmt::format("site{0}users{0}x{{int}}", sep);
      const std::string posts = fmt::format("site{0}posts{0}x{{int}}", sep);
      rig.Serve({users, posts}, 60);
      EXPECT_THAT(rig.HomeOf(users), testing::EndsWith("users")) << sep;
      EXPECT_THAT(rig.HomeOf(posts), testing::EndsWith("posts")) << sep;
    }
  }
}

TEST(Discovery, FindsSixtyKindsUnderOneNamespace) {
  DiscoveryRig rig;
  std::vector<std::string> shapes;
  for (int i = 0; i < 60; ++i) {
    shapes.push_back(fmt::format("app:kin{:c}o{:c}:{{int}}", 'g' + i / 8, 'g' + i % 8));
  }
  rig.Serve(shapes, 3000);
  rig.Look();
  EXPECT_EQ(rig.Names().size(), 60);
}

TEST(Discovery, AKindThatIsRareButLargeGetsAPartition) {
  DiscoveryRig rig;
  for (int i = 0; i < 2000; ++i) {
    rig.Store(rig.maker.Make("{hex32}"));
    if (i % 400 != 0) continue;
    rig.Store(rig.maker.Make("report:{int}"), 200'000);
    rig.Store(rig.maker.Make("flag:{int}"));
  }
  rig.Look();
  EXPECT_THAT(rig.Names(), ElementsAre("report"));
}

TEST(Discovery, ANewVersionOrSaltKeepsThePartitions) {
  for (const char* salt : {"v{int}:", "{hex8}:", "app:{int}:", "app-{few}.{int}.0:", "build{int}:",
                           "app_{hex12}_", "{uuid}:", "{token}.", "eu:app:rev{int}:"}) {
    DiscoveryRig rig;
    for (int deploy = 0; deploy < 6; ++deploy) {
      const std::string start = rig.maker.Make(salt);
      rig.Serve({start + "users:{int}", start + "posts:{int}"}, 100);
    }
    EXPECT_THAT(rig.Names(), UnorderedElementsAre("users", "posts")) << salt;
  }
}

TEST(Discovery, ASaltThatLooksLikeAWordGivesWayToTheNext) {
  DiscoveryRig rig;
  rig.Serve({"amber:users:{int}"}, 100);
  rig.Serve({"coral:users:{int}"}, 100);
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("amber.users", "coral.users"));
  rig.Store("coral:users:x1");
  rig.Look(std::chrono::minutes(2));
  rig.Look();
  EXPECT_THAT(rig.Names(), ElementsAre("users"));
  EXPECT_EQ(rig.HomeOf("coral:users:1"), "users");

  // If it comes back, it was a kind of its own after all, and stays.
  rig.Serve({"amber:users:{int}"}, 100);
  rig.Look(std::chrono::minutes(2));
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("amber.users", "coral.users"));
}

TEST(Discovery, SaltsThatLookLikeWordsDoNotUseUpThePartitions) {
  DiscoveryRig rig(1, 2);
  for (const std::string salt : {"amber", "coral", "olive", "slate"}) {
    rig.Look(std::chrono::seconds(5));
    rig.Serve({salt + ":users:{int}", salt + ":posts:{int}"}, 100);
    EXPECT_EQ(rig.HomeOf(salt + ":users:1"), "users");
    EXPECT_EQ(rig.HomeOf(salt + ":posts:1"), "posts");
  }
}

TEST(Discovery, APartitionThatIsOnlyNamedTakesTheKindOfThatName) {
  DiscoveryRig rig;
  rig.Configure({.name = "users", .min_bytes = kMiB});
  rig.Configure({.name = "posts", .patterns = {"blog/*"}});
  rig.Serve({"app:users:{int}", "app:posts:{int}", "app:default:{int}"}, 200);
  EXPECT_THAT(rig.Names(), UnorderedElementsAre("users", "posts", "app.posts", "app.default"));
  rig.Configure({.name = "users", .min_bytes = 2 * kMiB});
  EXPECT_EQ(rig.HomeOf("app:users:1"), "users");
}

TEST(Discovery, AFormerNameCoversAllThatLayUnderIt) {
  DiscoveryRig rig;
  rig.Serve({"shop:users:{int}", "shop:posts:{int}", "ads:{int}", "7:{int}"}, 400);
  const FormerNameFilter shop(rig.table, "shop");
  EXPECT_TRUE(shop.MatchesKeysElsewhere());
  EXPECT_TRUE(shop.Matches("shop:users:1"));
  EXPECT_TRUE(shop.Matches("shop:never_seen"));
  EXPECT_FALSE(shop.Matches("ads:shop:1"));
  EXPECT_TRUE(FormerNameFilter(rig.table, "7").Matches("7:1"));
  EXPECT_FALSE(FormerNameFilter(rig.table, "ads").MatchesKeysElsewhere());
  EXPECT_THROW(rig.table.IndexOf("shop"), UserError);
}

TEST(Discovery, AnyBytesGiveValidPatternsAndNames) {
  const std::vector<std::string> pieces = {"user", "Ab", "\xff\xfe", "{int}", "{word}", "{hex2}",
                                           "en",   "v1", "http",     "%3A",   "%",      "%E2",
                                           ":",    ":",  "*",        "\\",    "=",      ",",
                                           "_",    "@",  ".",        "+",     " ",      {'\0'}};
  DiscoveryRig rig;
  size_t found = 0;
  for (int round = 0; round < 150; ++round) {
    std::vector<std::string> shapes(2);
    for (std::string& shape : shapes) {
      for (size_t left = 1 + rig.maker.Below(10); left > 0; --left) {
        shape += pieces[rig.maker.Below(pieces.size())];
      }
    }
    std::vector<SampledKey> sample;
    for (int i = 0; i < 80; ++i) sample.push_back({rig.maker.Make(shapes[i % 2]), 100});
    Discovery discovery([](PartitionId) { return PartitionUse{}; });
    std::optional<Table> table = discovery.Propose(rig.table, sample, {.max_partitions = 8}, {});
    if (!table) continue;
    ASSERT_NO_THROW(table->Normalize()) << testing::PrintToString(shapes);
    found += table->partitions().size() - 1;
  }
  EXPECT_GT(found, 50);
}

}  // namespace
}  // namespace sherwood::partition
