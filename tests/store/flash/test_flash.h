#pragma once

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <random>
#include <string>
#include <vector>

#include "store/flash/flash_tier.h"
#include "tests/store/test_store.h"

namespace sherwood::store {

// A directory that is removed with all that is in it.
class ScratchDirectory {
 public:
  ScratchDirectory() : path_(std::filesystem::temp_directory_path() / "sherwood-flash-XXXXXX") {
    if (mkdtemp(path_.data()) == nullptr) std::abort();
  }
  ScratchDirectory(const ScratchDirectory&) = delete;
  ScratchDirectory& operator=(const ScratchDirectory&) = delete;
  ~ScratchDirectory() { std::filesystem::remove_all(path_); }

  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_;
};

// What goes wrong with the disks: for each request, the chance of each fault.
struct DiskFaults {
  double failed_writes = 0;
  double torn_writes = 0;  // they report success, but only some of the blocks change
  double failed_reads = 0;
  double damaged_reads = 0;
  bool reads_hang = false;
  std::mt19937 random{1};
};

// Does each request as it is added, so that tests are repeatable.
class FaultyQueue final : public IoQueue {
 public:
  explicit FaultyQueue(DiskFaults& faults) : faults_(faults) {}

  int fd() const override { return -1; }
  void Submit() override {}

  void Add(std::unique_ptr<IoRequest> request) override {
    request->result = request->is_write ? Write(*request) : Read(*request);
    (faults_.reads_hang && !request->is_write ? hanging_ : finished_).push_back(std::move(request));
  }

  void Reap(std::vector<std::unique_ptr<IoRequest>>& finished) override {
    std::ranges::move(std::exchange(finished_, {}), std::back_inserter(finished));
    if (!faults_.reads_hang)
      std::ranges::move(std::exchange(hanging_, {}), std::back_inserter(finished));
  }

 private:
  bool Happens(double chance) const { return std::bernoulli_distribution(chance)(faults_.random); }

  ssize_t Write(const IoRequest& request) const {
    if (Happens(faults_.failed_writes)) return -ENOSPC;
    size_t bytes = request.bytes;
    if (Happens(faults_.torn_writes))
      bytes = faults_.random() % (bytes / kDiskBlockBytes) * kDiskBlockBytes;
    const ssize_t result =
        pwrite(request.fd, request.buffer.get(), bytes, static_cast<off_t>(request.offset));
    return result < 0 ? -errno : static_cast<ssize_t>(request.bytes);
  }

  ssize_t Read(const IoRequest& request) const {
    if (Happens(faults_.failed_reads)) return -EIO;
    const ssize_t result =
        pread(request.fd, request.buffer.get(), request.bytes, static_cast<off_t>(request.offset));
    if (Happens(faults_.damaged_reads)) request.buffer.get()[faults_.random() % request.bytes] ^= 1;
    return result < 0 ? -errno : result;
  }

  DiskFaults& faults_;
  std::vector<std::unique_ptr<IoRequest>> finished_;
  std::vector<std::unique_ptr<IoRequest>> hanging_;
};

// A flash tier under a TestStore, with no thread: the test drives its writer and its reader.
class TestFlash {
 public:
  TestFlash(TestStore& cache, Bytes disk_bytes, FlashOptions options = {})
      : tier(
            cache.store, WithFile(std::move(options), disk_bytes),
            [this](const std::string& line) { log += line + '\n'; },
            [this] { return std::make_unique<FaultyQueue>(faults); }),
        reader(tier.NewReader()),
        cache_(cache) {}

  void Settle() {
    while (tier.Work()) continue;
  }

  // As a worker does: a store that has to wait lets the writer run.
  void Set(std::string_view key, std::string_view value) {
    if (tier.gate().MustWait(cache_.accessor.router().Route(key), value.size())) Settle();
    cache_.Set(key, value);
  }

  // Null unless the key's value is on flash.
  std::shared_ptr<FlashLoad> StartLoad(std::string_view text) {
    const Key key = cache_.accessor.MakeKey(text);
    auto load = std::make_shared<FlashLoad>(*reader, [] {});
    {
      const Hit hit = cache_.accessor.Peek(key, Needs::kMetadata);
      if (!hit || !hit->item().is_stub()) return nullptr;
      load->Add(key, hit->item());
    }
    reader->Start(load);
    reader->Poll();
    return load;
  }

  // Lets the store's accessor read the key's value.
  void Load(std::string_view key) {
    load_.reset();
    load_ = StartLoad(key);
    while (load_ && !load_->is_done()) reader->Poll();
    cache_.accessor.set_loaded_values(load_.get());
  }

  std::optional<std::string> Get(std::string_view key) {
    Load(key);
    return cache_.Get(key);
  }

  bool IsOnFlash(std::string_view key) {
    const Hit hit = cache_.accessor.Peek(cache_.accessor.MakeKey(key), Needs::kMetadata);
    return hit && hit->item().is_stub();
  }

  ScratchDirectory directory;
  DiskFaults faults;
  std::string log;
  FlashTier tier;
  std::unique_ptr<FlashReader> reader;

 private:
  FlashOptions WithFile(FlashOptions options, Bytes disk_bytes) const {
    options.files = {{directory / "file", disk_bytes}};
    return options;
  }

  TestStore& cache_;
  std::shared_ptr<FlashLoad> load_;
};

}  // namespace sherwood::store
