#include "server/group_runner.h"

#include "partition/refusal.h"
#include "protocol/errands.h"

namespace sherwood {

GroupRunner::GroupRunner(Service& service, Controller& controller)
    : controller_(controller),
      operations_(service),
      conversation_{service, operations_, *this, /*authenticated=*/true} {
  operations_.recorder().set_link(*this);
}

ErrandReply GroupRunner::Run(const Errand& errand, uint64_t cas) {
  return RunErrand(errand, cas, conversation_, output_);
}

void GroupRunner::Flush(const FlushOrder& order) {
  if (!conversation_.service.options().flush_enabled) throw Refusal("flushing is turned off by -F");
  if (order.partition.empty()) {
    operations_.Flush(order.delay);
  } else {
    controller_.FlushPartition(order.partition);
  }
}

}  // namespace sherwood
