#include "tools/workload/generator.h"

#include <fmt/format.h>

#include "base/key.h"
#include "base/user_error.h"

namespace sherwood::tools {
namespace {

bool RunsAt(const Pattern& pattern, double share) {
  return pattern.from <= share && share < pattern.until;
}

}  // namespace

Generator::Generator(const std::vector<Pattern>& patterns, uint64_t requests, uint64_t seed)
    : requests_(requests), random_(seed) {
  std::vector<double> possible_gaps = {0};
  for (const Pattern& pattern : patterns) {
    streams_.push_back({pattern, Zipf(pattern.keys, pattern.alpha)});
    possible_gaps.push_back(pattern.until);
  }
  for (const double share : possible_gaps) {
    if (share < 1 && WeightAt(share) == 0) {
      throw UserError(
          fmt::format("no pattern runs from {} on; add one, or widen from and until", share));
    }
  }
}

bool Generator::Next(TraceRequest& request) {
  if (made_ == requests_) return false;
  Stream& stream = Choose();
  const Pattern& pattern = stream.pattern;
  const uint64_t id = Draw(stream);
  key_ = pattern.prefix;
  if (pattern.partitions > 1) (key_ += '-') += fmt::format_int(id % pattern.partitions + 1).c_str();
  (key_ += ':') += fmt::format_int(id).c_str();
  const uint64_t sizes = uint64_t{pattern.max_bytes} - pattern.min_bytes + 1;
  request = {.key = key_,
             .value_bytes = pattern.min_bytes + Scale(SampleBits(HashKey(key_, 0)), sizes)};
  ++made_;
  return true;
}

std::optional<double> Generator::progress() const {
  return static_cast<double>(made_) / static_cast<double>(requests_);
}

double Generator::WeightAt(double share) const {
  double weight = 0;
  for (const Stream& stream : streams_) {
    if (RunsAt(stream.pattern, share)) weight += stream.pattern.weight;
  }
  return weight;
}

Generator::Stream& Generator::Choose() {
  const double share = *progress();
  double lot = Uniform(random_) * WeightAt(share);
  size_t chosen = 0;
  for (size_t i = 0; i < streams_.size() && lot >= 0; ++i) {
    if (!RunsAt(streams_[i].pattern, share)) continue;
    chosen = i;
    lot -= streams_[i].pattern.weight;
  }
  return streams_[chosen];
}

uint64_t Generator::Draw(Stream& stream) {
  if (stream.pattern.order == Pattern::Order::kZipf) return stream.zipf(random_) - 1;
  const uint64_t index = stream.drawn++;
  return stream.pattern.order == Pattern::Order::kLoop ? index % stream.pattern.keys : index;
}

}  // namespace sherwood::tools
