#include "policies/fixed.h"

namespace sherwood::policies {
namespace {

class Fixed : public Policy {
 public:
  explicit Fixed(bool pools) : pools_(pools) {}

  Pace PaceFor(const CacheSummary& /*cache*/) const override { return {}; }
  Targets Plan(const Snapshot& now) override { return now.CurrentTargets(); }
  std::string Explain(const Snapshot& /*now*/, size_t /*partition*/) const override { return {}; }
  bool pools() const override { return pools_; }

 private:
  const bool pools_;
};

}  // namespace

std::unique_ptr<Policy> MakeStatic(const PolicyOptions& /*options*/) {
  return std::make_unique<Fixed>(false);
}

std::unique_ptr<Policy> MakeShared(const PolicyOptions& /*options*/) {
  return std::make_unique<Fixed>(true);
}

}  // namespace sherwood::policies
