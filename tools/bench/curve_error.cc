#include "tools/bench/curve_error.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "controller/controller.h"
#include "store/memory/item_layout.h"
#include "tools/trace/open_trace.h"

namespace sherwood::tools {
namespace {

struct Exact {
  controller::ReuseTracker tracker;
  double reads = 0;
};

double MeanDifference(const policies::MissCurve& ratios, Exact& exact, Bytes memory_bytes) {
  constexpr int kSteps = 64;
  exact.tracker.Age(exact.reads, 1);
  const policies::MissCurve counts = exact.tracker.LifetimeCurve();
  double sum = 0;
  for (int step = 1; step <= kSteps; ++step) {
    const double bytes = 2 * static_cast<double>(memory_bytes) * step / kSteps;
    sum += std::abs(policies::MissesAt(ratios, bytes) -
                    policies::MissesAt(counts, bytes) / exact.reads);
  }
  return sum / kSteps;
}

}  // namespace

CurveError MeasureCurveError(const std::string& trace_path, Bytes memory_bytes) {
  store::Store store({.memory_bytes = memory_bytes});
  Instant now;
  Instant next_tick;
  controller::Controller controller(store, {}, now);
  store::Accessor accessor(store);
  const store::SizeClasses classes;
  std::string value;
  std::map<std::string, Exact, std::less<>> exact;  // by prefix
  double all_reads = 0;
  const auto trace = OpenTrace(trace_path, TraceFormat::kAuto);
  for (TraceRequest request; trace->Next(request); ++all_reads) {
    now += std::chrono::microseconds(1);
    if (now >= next_tick) next_tick = After(now, controller.Tick(now));
    const Key key = accessor.MakeKey(request.key);
    value.resize(request.value_bytes);
    if (!accessor.Read(key)) accessor.Write(key).Put({.value = {value}});

    const std::string prefix(key.text.substr(0, key.text.find(':')));
    Exact& own =
        exact.try_emplace(prefix, Exact{controller::ReuseTracker(memory_bytes)}).first->second;
    const Bytes footprint = store::ItemLayout(classes, key.text.size(), value.size(), 0).footprint;
    own.tracker.Record(
        {key.hash, 0, store::AccessKind::kHit, static_cast<uint32_t>(footprint), kNeverExpires}, 0);
    ++own.reads;
  }

  CurveError error;
  double compared_reads = 0;
  for (const controller::PartitionCurves& sampled : controller.MissCurves().partitions) {
    const auto own = exact.find(sampled.name);
    if (own == exact.end()) continue;
    const double difference = MeanDifference(sampled.lifetime, own->second, memory_bytes);
    error.mean += difference * own->second.reads;
    compared_reads += own->second.reads;
    if (own->second.reads >= all_reads / 100) error.worst = std::max(error.worst, difference);
  }
  if (compared_reads == 0) throw UserError(trace_path + " has no keys with a prefix such as `db:`");
  error.mean /= compared_reads;
  return error;
}

}  // namespace sherwood::tools
