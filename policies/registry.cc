#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "base/formatting.h"
#include "base/user_error.h"
#include "policies/adaptive/adaptive.h"
#include "policies/cliffhanger/cliffhanger.h"
#include "policies/fair.h"
#include "policies/fixed.h"
#include "policies/interface/policy.h"
#include "policies/lama.h"
#include "policies/lap.h"
#include "policies/p99.h"
#include "policies/robinhood.h"
#include "policies/ucp.h"

namespace sherwood::policies {
namespace {

struct Maker {
  std::string_view name;
  std::unique_ptr<Policy> (*make)(const PolicyOptions&);
};

constexpr std::array kMakers = {
    Maker{"adaptive", MakeAdaptive},
    Maker{"robinhood", MakeRobinHood},
    Maker{"cliffhanger", MakeCliffhanger},
    Maker{"lap", MakeLap},
    Maker{"p99", MakeP99},
    Maker{"fair", MakeFair},
    Maker{"lama", MakeLama},
    Maker{"ucp", MakeUcp},
    Maker{"static", MakeStatic},
    Maker{"shared", MakeShared},
};

}  // namespace

std::vector<std::string_view> PolicyNames() {
  std::vector<std::string_view> names;
  names.reserve(kMakers.size());
  for (const Maker& maker : kMakers) names.push_back(maker.name);
  return names;
}

std::unique_ptr<Policy> MakePolicy(std::string_view name, const PolicyOptions& options) {
  if (!(options.robinhood_tax > 0 && options.robinhood_tax <= 1)) {
    throw UserError(fmt::format("RobinHood's tax is {}; it must be above 0 and at most 1",
                                options.robinhood_tax));
  }
  if (options.p99_reads == 0) throw UserError("the reads between rounds of p99 must be above 0");
  for (const Maker& maker : kMakers) {
    if (maker.name == name) return maker.make(options);
  }
  throw UserError(fmt::format("unknown policy '{}'; choose one of {}", Printable(name),
                              fmt::join(PolicyNames(), ", ")));
}

}  // namespace sherwood::policies
