#include "policies/fixed.h"

namespace sherwood::policies {
namespace {

class Fixed : public Policy {
 public:
  explicit Fixed(store::OrderKind order) : order_(order) {}

  Pace PaceFor(const CacheSummary& /*cache*/) const override { return {}; }
  Targets Plan(const Snapshot& now) override { return now.CurrentTargets(); }
  std::string Explain(const Snapshot& /*now*/, size_t /*partition*/) const override { return {}; }
  store::OrderKind order() const override { return order_; }

 private:
  const store::OrderKind order_;
};

}  // namespace

std::unique_ptr<Policy> MakeStatic(const PolicyOptions& /*options*/) {
  return std::make_unique<Fixed>(store::OrderKind::kPartitioned);
}

std::unique_ptr<Policy> MakeShared(const PolicyOptions& /*options*/) {
  return std::make_unique<Fixed>(store::OrderKind::kShared);
}

}  // namespace sherwood::policies
