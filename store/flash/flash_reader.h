#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "store/flash/flash_context.h"
#include "store/store_rewriter.h"

namespace sherwood::store {

class FlashReader;

// The values that one connection waits for, and then uses. Once it is done, a lookup of any of its
// keys finds the value here, or finds that the item has changed or gone. It must not outlive its
// reader, and belongs to that thread.
class FlashLoad final : public LoadedValues {
 public:
  // `previous` is the connection's last load, if it is in the same run of commands.
  FlashLoad(FlashReader& reader, std::function<void()> wake, const FlashLoad* previous = nullptr);
  FlashLoad(const FlashLoad&) = delete;
  FlashLoad& operator=(const FlashLoad&) = delete;
  ~FlashLoad() override;

  // Adds the stub's value. False if the load is large enough already.
  bool Add(const Key& key, const Item& stub);
  bool is_done() const { return unfinished_ == 0; }
  // Call when the client is not taking its replies. Other loads may then have the buffers.
  void Yield();

  const DecodedValue* Take(RecordId id) override;

 private:
  friend class FlashReader;

  struct Read {
    std::string key;
    uint64_t hash = 0;
    RecordId id = 0;
    size_t value_bytes = 0;
    DecodedValue value;
  };

  FlashReader& reader_;
  const std::function<void()> wake_;
  Bytes max_bytes_;
  std::vector<Read> reads_;
  size_t unfinished_ = 0;
  Bytes bytes_ = 0;
  Bytes taken_bytes_ = 0;
  bool is_charged_ = false;
  bool has_yielded_ = false;
  Instant done_at_{};
};

// Reads values from flash for one worker, which never waits for the disk. Its buffers stay within a
// budget, but for one value: loads wait their turn, and those of clients that stall are dropped,
// to be read again. Not thread-safe.
class FlashReader {
 public:
  FlashReader(FlashContext& flash, Store& store, Bytes budget_bytes);

  // The worker calls Poll when fd() is readable, soon after `request_poll` was called, and ten
  // times a second while is_busy().
  void set_request_poll(std::function<void()> request_poll) {
    request_poll_ = std::move(request_poll);
  }
  int fd() const { return queue_->fd(); }
  bool is_busy() const { return !waiting_.empty() || !in_flight_.empty(); }
  void Poll();

  // Poll calls the load's `wake` once it is done.
  void Start(const std::shared_ptr<FlashLoad>& load);

 private:
  friend class FlashLoad;

  struct InFlight {
    std::weak_ptr<FlashLoad> load;
    size_t index = 0;
    size_t region = 0;
    Instant deadline;
  };

  void RequestPoll() const;
  void StartWaitingLoads(Instant now);
  bool MakeRoomFor(const FlashLoad& load, Instant now);
  void Discharge(FlashLoad& load);
  void GiveUpOverdue(Instant now);
  // `request` is null for a read that was given up, or never started.
  void Finish(const std::shared_ptr<FlashLoad>& load, size_t index, const IoRequest* request,
              Instant now);
  // Counts a hit on the stub, and brings its value back to memory if it is hot. If the value could
  // not be read, it removes the stub.
  void UpdateStub(const FlashLoad::Read& read);

  FlashContext& flash_;
  StoreRewriter store_;
  RegionTable& table_;
  const Bytes budget_bytes_;
  const std::unique_ptr<IoQueue> queue_;
  std::function<void()> request_poll_;

  Bytes charged_bytes_ = 0;
  std::deque<std::weak_ptr<FlashLoad>> waiting_;
  std::vector<std::weak_ptr<FlashLoad>> done_;
  // By tag, so the oldest comes first.
  std::map<uint64_t, InFlight> in_flight_;
  std::map<uint64_t, size_t> overdue_regions_;
  uint64_t next_tag_ = 0;
  bool newest_is_next_ = false;
  std::vector<std::unique_ptr<IoRequest>> finished_;
};

}  // namespace sherwood::store
