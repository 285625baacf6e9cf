#include "store/flash/flash_tier.h"

#include <fmt/core.h>
#include <pthread.h>

#include <algorithm>
#include <random>
#include <utility>

#include "base/formatting.h"

namespace sherwood::store {
namespace {

uint64_t RandomId() {
  std::random_device device;
  return uint64_t{device()} << 32 | device() | 1;
}

// A ring can also be refused later, when a limit is reached.
IoQueueFactory ChooseQueues(bool tries_io_uring, FlashStats& stats) {
  stats.uses_io_uring = tries_io_uring ? 1 : 0;
  return [&stats, from_pool = MakePoolQueueFactory()] {
    std::unique_ptr<IoQueue> ring = stats.uses_io_uring != 0 ? MakeUringQueue() : nullptr;
    if (ring) return ring;
    stats.uses_io_uring = 0;
    return from_pool();
  };
}

}  // namespace

FlashTier::FlashTier(Store& store, const FlashOptions& options, LogLine warn,
                     IoQueueFactory make_queue)
    : store_(store),
      rewriter_(store),
      encodings_(rewriter_.encodings()),
      warn_(std::move(warn)),
      read_budget_bytes_(
          std::clamp(store.limit_bytes() / 32 / options.threads, 4 * kMiB, 32 * kMiB)),
      flash_(options, rewriter_.shards().context(), warn_),
      run_(RandomId()) {
  flash_.salt = RandomId();
  flash_.stats.is_direct = flash_.disks.are_all_direct() ? 1 : 0;
  flash_.make_queue =
      make_queue ? std::move(make_queue)
                 : ChooseQueues(options.io_uring && flash_.disks.are_all_direct(), flash_.stats);
  encodings_.regions.Configure(flash_.disks.region_bytes(), flash_.disks.regions());
  writer_.emplace(flash_, store);
  set_min_value_bytes(options.min_value_bytes);
  if (flash_.disks.regions() == 0) return;
  encodings_.max_flash_value_bytes = LogWriter::MaxValueBytes(flash_.disks.region_bytes());
  if (encodings_.max_flash_value_bytes + kMiB < options.max_item_bytes) {
    warn_(fmt::format("flash: values over {} stay in memory, as they do not fit a region of {}",
                      DescribeBytes(encodings_.max_flash_value_bytes / kKiB * kKiB),
                      DescribeBytes(flash_.disks.region_bytes())));
  }
  encodings_.flash_is_writable = true;
  encodings_.is_in_use = true;
}

FlashTier::~FlashTier() { Stop(); }

void FlashTier::set_min_value_bytes(Bytes bytes) {
  encodings_.min_flash_value_bytes = std::max<Bytes>(bytes, 1);
}

void FlashTier::Restore(const FlashImage& image) {
  const RegionTable& table = encodings_.regions;
  const bool has_same_layout =
      image.region_bytes == table.region_bytes() && image.unit_bytes == table.unit_bytes();
  std::vector<bool> is_kept(table.size());
  for (size_t i = 0; i < image.disks.size(); ++i) {
    const FlashImage::Disk& saved = image.disks[i];
    if (saved.regions == 0) continue;
    const Disks::Disk* const disk =
        i < flash_.disks.all().size() ? &flash_.disks.all()[i] : nullptr;
    if (!has_same_layout || disk == nullptr || !disk->file ||
        disk->file->header().run != saved.run || disk->first_region != saved.first_region) {
      warn_(
          fmt::format("flash: the values on disk {} are lost, as its file or those before it have "
                      "changed since the cache was saved",
                      i + 1));
      continue;
    }
    std::fill_n(is_kept.begin() + static_cast<ptrdiff_t>(disk->first_region),
                std::min(disk->regions, saved.regions), true);
  }
  std::vector<SealedRegion> kept;
  for (const SealedRegion& each : image.regions) {
    if (each.region >= table.size() || !is_kept[each.region] || each.serial == 0 ||
        each.directory_bytes > table.region_bytes() ||
        each.directory_offset > table.region_bytes() - each.directory_bytes) {
      continue;
    }
    is_kept[each.region] = false;
    kept.push_back(each);
  }
  if (kept.empty()) return;
  flash_.salt = image.salt;
  writer_->regions().Restore(kept, image.last_serial);
}

bool FlashTier::CanRestore(FlashLocation location) const {
  const RegionTable& table = encodings_.regions;
  const size_t region = table.RegionOf(location.address);
  return region < table.size() && table.serial(region) != 0 &&
         table.OffsetOf(location.address) + table.RecordBytes(location.value_bytes) <=
             table.region_bytes() &&
         table.stub_bytes() < RegionTable::MaxStubBytes(store_.limit_bytes());
}

// Each file has its own number, so that files which change places are not taken for each other.
void FlashTier::WriteHeaders() {
  for (const Disks::Disk& disk : flash_.disks.all()) {
    if (!disk.file || disk.overdue_reads > 0) continue;
    if (!disk.file->WriteHeader({run_ + disk.first_region, flash_.disks.region_bytes()}))
      flash_.disks.NoteOutcome(disk.first_region, {.is_write = true, .result = -errno});
  }
}

void FlashTier::Start() {
  WriteHeaders();
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "flash");
    while (!flash_.stops) {
      if (!writer_->Work()) flash_.gate.Sleep(writer_->pause());
    }
  });
}

void FlashTier::Stop() {
  if (!thread_.joinable()) return;
  flash_.stops = true;
  flash_.gate.Wake();
  thread_.join();
  // What damaged a record may have hit a header too, and the next start would refuse that file.
  if (flash_.stats.bad_checksums + flash_.stats.read_errors > 0) WriteHeaders();
}

FlashImage FlashTier::Save() {
  writer_->Finish();
  const RegionList& list = writer_->regions();
  FlashImage image{.salt = flash_.salt,
                   .region_bytes = regions().region_bytes(),
                   .unit_bytes = regions().unit_bytes(),
                   .last_serial = list.last_serial(),
                   .regions = {list.sealed().begin(), list.sealed().end()}};
  for (const Disks::Disk& disk : flash_.disks.all()) {
    image.disks.push_back({run_ + disk.first_region, disk.first_region, disk.regions});
    if (disk.file && disk.overdue_reads == 0 && !disk.file->Sync())
      flash_.disks.NoteOutcome(disk.first_region, {.is_write = true, .result = -errno});
  }
  return image;
}

std::unique_ptr<FlashReader> FlashTier::NewReader() {
  return std::make_unique<FlashReader>(flash_, store_, read_budget_bytes_);
}

FlashStats& FlashTier::Stats() {
  FlashStats& stats = flash_.stats;
  const Bytes live_bytes = regions().live_bytes();
  const Bytes taken_bytes = stats.used_regions * regions().region_bytes();
  stats.objects = regions().stubs();
  stats.used_bytes = live_bytes;
  stats.dead_bytes = taken_bytes - std::min(taken_bytes, live_bytes);
  stats.limit_bytes = regions().size() * regions().region_bytes();
  stats.stub_bytes = regions().stub_bytes();
  stats.disks = flash_.disks.all().size();
  stats.disks_down = flash_.disks.CountDown();
  return stats;
}

std::string FlashTier::Describe() {
  const FlashStats& stats = Stats();
  return fmt::format("{} of flash in regions of {}, with {} I/O through {}",
                     DescribeBytes(stats.limit_bytes), DescribeBytes(regions().region_bytes()),
                     stats.is_direct != 0 ? "direct" : "buffered",
                     stats.uses_io_uring != 0 ? "io_uring" : "a pool of threads");
}

}  // namespace sherwood::store
