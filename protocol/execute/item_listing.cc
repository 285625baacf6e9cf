#include "protocol/execute/item_listing.h"

#include <fmt/format.h>

#include <map>
#include <string>
#include <utility>

#include "protocol/wire/expiry.h"
#include "protocol/wire/key_encoding.h"

namespace sherwood::protocol {
namespace {

// Each scan visits a few dozen items, so a slice takes well under a millisecond.
constexpr int kScansPerSlice = 16;

class Listing : public Job {
 public:
  std::optional<NextStep> Continue(OutputBuffer& output) final {
    const store::ItemVisitor visit = [&](const store::ItemView& item) {
      if (classes_[item.size_class()]) Visit(item, output);
    };
    for (int scans = 0; scans < kScansPerSlice && !output.full(); ++scans) {
      if (classes_.none() || !service_.store().Scan(cursor_, visit)) {
        Finish(output);
        return std::nullopt;
      }
    }
    return NextStep::kFlush;
  }

 protected:
  Listing(Service& service, ClassSet classes) : service_(service), classes_(classes) {
    // Tools that list keys ask for every class in turn, and most classes are empty.
    const store::StoreStats stats = service.store().Stats();
    for (size_t id = 0; id < kClassLimit; ++id) {
      if (stats.classes[id].items == 0) classes_.reset(id);
    }
  }

  virtual void Visit(const store::ItemView& item, OutputBuffer& output) = 0;
  virtual void Finish(OutputBuffer& output) = 0;

  void Stop() { classes_.reset(); }
  Service& service() const { return service_; }
  int64_t DateOf(Seconds moment) const {
    return ToUnixTime(moment, service_.store().now(), service_.host());
  }

 private:
  Service& service_;
  ClassSet classes_;
  store::ScanCursor cursor_;
};

class Metadump : public Listing {
 public:
  Metadump(Service& service, ClassSet classes) : Listing(service, classes) {}

 private:
  void Visit(const store::ItemView& item, OutputBuffer& output) override {
    const Seconds now = service().store().now();
    output.Append(fmt::format(
        "key={} exp={} la={} cas={} fetch={} cls={} size={} flags={} \n", PercentEncode(item.key()),
        item.expiry() == kNeverExpires ? -1 : DateOf(item.expiry()),
        DateOf(now - service().store().IdleSeconds(item)),
        service().options().cas_enabled ? item.cas() : 0, item.fetched() ? "yes" : "no",
        item.size_class(), item.footprint(), item.flags()));
  }
  void Finish(OutputBuffer& output) override { output.AppendLine("END"); }
};

class KeyDump : public Listing {
 public:
  KeyDump(Service& service, ClassSet classes) : Listing(service, classes) {}

 private:
  void Visit(const store::ItemView& item, OutputBuffer& output) override {
    output.Append("mg ");
    if (IsPlainKey(item.key())) {
      output.AppendLine(item.key());
    } else {
      output.AppendLine(Base64Encode(item.key()) + " b");
    }
  }
  void Finish(OutputBuffer& output) override { output.AppendLine("EN"); }
};

class Cachedump : public Listing {
 public:
  Cachedump(Service& service, ClassId size_class, uint32_t limit)
      : Listing(service, ClassSet().set(size_class)), limit_(limit) {}

 private:
  void Visit(const store::ItemView& item, OutputBuffer& output) override {
    // This format has no way to encode a key.
    if (item.key().find_first_of(" \r\n") != std::string_view::npos) return;
    output.AppendLine(fmt::format("ITEM {} [{} b; {} s]", item.key(), item.value_bytes(),
                                  item.expiry() == kNeverExpires ? 0 : DateOf(item.expiry())));
    if (++shown_ == limit_) Stop();
  }
  void Finish(OutputBuffer& output) override { output.AppendLine("END"); }

  const uint64_t limit_;
  uint64_t shown_ = 0;
};

class SizeHistogram : public Listing {
 public:
  SizeHistogram(Service& service, StatWriter write)
      : Listing(service, ClassSet().set()), write_(std::move(write)) {
    if (!service.options().track_sizes) Stop();
  }

 private:
  static constexpr Bytes kStepBytes = 32;

  void Visit(const store::ItemView& item, OutputBuffer& /*output*/) override {
    ++counts_[(item.footprint() + kStepBytes - 1) / kStepBytes * kStepBytes];
  }

  void Finish(OutputBuffer& output) override {
    StatList list;
    if (!service().options().track_sizes) list.emplace_back("sizes_status", "disabled");
    for (const auto& [bytes, count] : counts_) {
      list.emplace_back(std::to_string(bytes), std::to_string(count));
    }
    write_(list, output);
  }

  const StatWriter write_;
  std::map<Bytes, uint64_t> counts_;
};

}  // namespace

std::unique_ptr<Job> MakeMetadump(Service& service, ClassSet classes) {
  return std::make_unique<Metadump>(service, classes);
}

std::unique_ptr<Job> MakeKeyDump(Service& service, ClassSet classes) {
  return std::make_unique<KeyDump>(service, classes);
}

std::unique_ptr<Job> MakeCachedump(Service& service, ClassId size_class, uint32_t limit) {
  return std::make_unique<Cachedump>(service, size_class, limit);
}

std::unique_ptr<Job> MakeSizeHistogram(Service& service, StatWriter write) {
  return std::make_unique<SizeHistogram>(service, std::move(write));
}

}  // namespace sherwood::protocol
