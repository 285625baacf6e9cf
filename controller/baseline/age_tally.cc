#include "controller/baseline/age_tally.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sherwood::controller {

void AgeTally::Add(store::ByClassAndAge<Ends>& ends, store::ReuseClass reuse_class,
                   uint32_t ticks) {
  const size_t bin = store::AgeBinOf(ticks);
  Ends& end = ends[reuse_class][bin];
  ++end.count;
  end.ticks += static_cast<float>(ticks - store::AgeBinStart(bin)) + 0.5F;
}

void AgeTally::EndWait(store::ReuseClass reuse_class, uint32_t ticks, bool was_reused) {
  Add(closed_, reuse_class, ticks);
  if (was_reused) ++reuses_[reuse_class][store::AgeBinOf(ticks)];
}

// The time that an open wait has had so far must fade now, although it is counted in full when it
// ends. So what fades of it is taken off the closed waits in advance.
policies::ReuseAges AgeTally::Read(float keep) {
  // Dropping what is tiny keeps clear of denormal numbers.
  const auto fade = [keep](float value) { return std::abs(value) < 1e-6F ? 0 : value * keep; };
  policies::ReuseAges ages{.reuses = reuses_};
  for (size_t each = 0; each < store::kReuseClasses; ++each) {
    float longer = 0;
    for (size_t bin = store::kAgeBins; bin-- > 0;) {
      const Ends open = std::exchange(open_[each][bin], {});
      Ends& closed = closed_[each][bin];
      const auto width = static_cast<float>(store::AgeBinStart(bin + 1) - store::AgeBinStart(bin));
      ages.exposure_ticks[each][bin] = std::max(0.0F, closed.ticks + open.ticks + longer * width);
      longer += closed.count + open.count;
      closed = {fade(closed.count + open.count) - open.count,
                fade(closed.ticks + open.ticks) - open.ticks};
      reuses_[each][bin] = fade(reuses_[each][bin]);
    }
  }
  return ages;
}

}  // namespace sherwood::controller
