// The section that sets the flash tier against memcached's extstore.

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <future>
#include <thread>

#include "base/user_error.h"
#include "tools/bench/contest.h"
#include "tools/replay/replayer.h"
#include "tools/report/percentile.h"

namespace sherwood::tools {
namespace {

using namespace std::chrono_literals;

constexpr Bytes kFlashMemoryBytes = 64 * kMiB;
constexpr Bytes kFlashDiskBytes = 10 * kFlashMemoryBytes;

// A temporary file whose page cache is dropped all the time. extstore goes through the page cache,
// which would otherwise give it all of the machine's memory. This process pays for the dropping.
class UncachedFile {
 public:
  explicit UncachedFile(const std::string& directory)
      : path_(directory + "/sherwood-bench-XXXXXX"), file_(mkstemp(path_.data())) {
    if (!file_) throw UserError(fmt::format("cannot write in {}: {}", directory, ErrnoText()));
    dropper_ = std::jthread([fd = file_.get()](const std::stop_token& stop) {
      for (; !stop.stop_requested(); std::this_thread::sleep_for(20ms))
        posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
    });
  }
  UncachedFile(const UncachedFile&) = delete;
  UncachedFile& operator=(const UncachedFile&) = delete;
  ~UncachedFile() { unlink(path_.c_str()); }

  // extstore's pages get the size of our regions. Its default of 64 MiB would waste much of so
  // small a disk.
  ContenderOptions Options() const {
    return {
        .memory_bytes = kFlashMemoryBytes,
        .flags = {"-I", "2m", "-o",
                  fmt::format("ext_page_size=8,ext_path={}:{}M", path_, kFlashDiskBytes / kMiB)}};
  }

 private:
  std::string path_;
  Descriptor file_;
  std::jthread dropper_;
};

class FlashContender {
 public:
  FlashContender(const BenchSetup& setup, const std::string& program, size_t value_bytes)
      : file_(setup.flash_directory),
        server_(setup, program, file_.Options()),
        mix_{.keys = kFlashDiskBytes / 4 * 3 / value_bytes, .value_bytes = value_bytes} {
    // Slowly enough for extstore to evict little.
    constexpr double kBytesPerSecond = 100e6;
    RequestMix sets = mix_;
    sets.set_share = 1;
    sets.first_new_key = 0;
    const size_t depth = std::max<size_t>(32 * kKiB / value_bytes, 1);
    server_.clients().Run(
        {.mix = sets,
         .depth = static_cast<int>(depth),
         .duration = 1h,
         .max_requests = mix_.keys,
         .batches_per_second = kBytesPerSecond / static_cast<double>(depth * value_bytes)});
  }

  double FlashHitsPerCpuSecond(std::chrono::duration<double> run_time) {
    const double hits = FlashHits();
    const double cpu_seconds = server_.process().CpuSeconds();
    server_.clients().Run({.mix = mix_, .duration = run_time});
    return (FlashHits() - hits) / (server_.process().CpuSeconds() - cpu_seconds);
  }

  // The slot of a stub, which is the smallest in use, and its share of the index.
  double MemoryPerFlashItem() const {
    const ServerStats slabs = server_.Stats("slabs");
    size_t id = 1;
    while (id < kClassLimit && !slabs.Has(fmt::format("{}:chunk_size", id))) ++id;
    return slabs.Number(fmt::format("{}:chunk_size", id)) + Stat("hash_bytes") / Stat("curr_items");
  }

  struct LookAside {
    double misses = 0;
    double written_mebibytes = 0;
  };

  // Zipf 0.7 over keys of twice the disk's size, for twice as many requests as keys.
  LookAside RunLookAside() {
    const uint64_t keys = 2 * kFlashDiskBytes / mix_.value_bytes;
    ServerLink link(server_.process().address(), 60s);
    Replayer replayer(link, std::clamp<size_t>(kMiB / mix_.value_bytes, 1, 32));
    RequestDrawer drawer({.keys = keys, .zipf_alpha = 0.7}, 1);
    const double written = Stat("extstore_bytes_written");
    for (uint64_t i = 0; i < 2 * keys; ++i) {
      replayer.Play(
          {.key = drawer.Next().key, .value_bytes = static_cast<uint32_t>(mix_.value_bytes)});
    }
    replayer.Drain();
    return {static_cast<double>(replayer.tally().misses),
            (Stat("extstore_bytes_written") - written) / kMiB};
  }

 private:
  double Stat(std::string_view name) const { return server_.Stats().Number(name); }
  double FlashHits() const { return Stat("get_extstore") - Stat("miss_from_extstore"); }

  UncachedFile file_;
  Contender server_;
  const RequestMix mix_;
};

// The P99 of small hits from memory, while another client looks up 500 values of 20 KB a second and
// stores those that miss. With flash, most of those are read from the disk or written to it.
double MemoryHitP99(Contender& server, const BenchSetup& setup, RequestDrawer& large_keys) {
  constexpr RequestMix kSmall{.keys = 5000, .prefixes = 1};
  server.clients().Fill(kSmall, kSmall.keys);
  std::atomic<bool> is_over = false;
  std::future<void> background = std::async(std::launch::async, [&] {
    ServerLink link(server.process().address(), 60s);
    Replayer replayer(link, 1);
    for (; !is_over; std::this_thread::sleep_for(2ms))
      replayer.Play({.key = large_keys.Next().key.substr(2), .value_bytes = 20'000});
  });
  const LoadResult result = server.clients().Run(
      {.mix = kSmall, .duration = 2 * setup.run_time, .batches_per_second = 15'000});
  is_over = true;
  background.get();
  return Percentile(result.read_microseconds, 99);
}

void CompareMemoryHits(const BenchSetup& setup, BenchReport& report) {
  constexpr RequestMix kLarge{.keys = 20'000};
  const UncachedFile file(setup.flash_directory);
  Contender with_flash(setup, setup.sherwood, file.Options());
  Contender without(setup, setup.sherwood, {.memory_bytes = kFlashMemoryBytes});
  RequestDrawer large_keys(kLarge, 1);
  for (const Contender* server : {&with_flash, &without}) {
    ServerLink link(server->process().address(), 60s);
    Replayer replayer(link, 16);
    for (uint64_t i = 0; i < kLarge.keys; ++i)
      replayer.Play({.key = large_keys.Next().key.substr(2), .value_bytes = 20'000});
    replayer.Drain();
  }
  report.Add(Alternate(
      setup.rounds,
      {.name = "P99 of hits from memory, in us", .against = "no flash", .max_ratio = 1.2},
      [&] { return MemoryHitP99(with_flash, setup, large_keys); },
      [&] { return MemoryHitP99(without, setup, large_keys); }));
}

}  // namespace

void BenchFlash(const BenchSetup& setup, BenchReport& report) {
  for (const auto& [name, bytes] :
       {std::pair{"2 KB", 2000}, {"20 KB", 20'000}, {"1.5 MB", 1'500'000}}) {
    FlashContender ours(setup, setup.sherwood, bytes);
    FlashContender peer(setup, setup.peer, bytes);
    const auto figure = [name = name](std::string_view what) {
      return Figure{.name = fmt::format("{}: {}", name, what), .against = "peer"};
    };
    const auto add_at_most = [&](std::string_view what, double value, double other, double most) {
      Figure made = figure(what);
      made.value = value;
      made.other = other;
      made.max_ratio = most;
      report.Add(made);
    };
    Figure hits = figure("flash hits per CPU-second");
    hits.min_ratio = 1.5;
    report.Add(Alternate(
        setup.rounds, hits, [&] { return ours.FlashHitsPerCpuSecond(setup.run_time); },
        [&] { return peer.FlashHitsPerCpuSecond(setup.run_time); }));
    // With few items, the index's first size would be all that shows.
    if (bytes == 2000)
      add_at_most("memory for an item on flash", ours.MemoryPerFlashItem(),
                  peer.MemoryPerFlashItem(), 0.7);
    const FlashContender::LookAside our_run = ours.RunLookAside();
    const FlashContender::LookAside peer_run = peer.RunLookAside();
    add_at_most("misses", our_run.misses, peer_run.misses, 1);
    add_at_most("MiB written", our_run.written_mebibytes, peer_run.written_mebibytes, 1);
  }
  CompareMemoryHits(setup, report);
}

}  // namespace sherwood::tools
