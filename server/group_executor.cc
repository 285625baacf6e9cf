#include "server/group_executor.h"

#include "base/user_error.h"
#include "protocol/forwarding/forwarded_commands.h"

namespace sherwood::server {

GroupExecutor::GroupExecutor(protocol::Service& service, controller::Controller& controller)
    : controller_(controller),
      operations_(service),
      conversation_{service, operations_, *this, /*authenticated=*/true} {
  operations_.recorder().set_connection(*this);
}

protocol::ForwardedReply GroupExecutor::Run(const protocol::ForwardedRequest& errand,
                                            uint64_t cas) {
  return protocol::RunForwardedRequest(errand, cas, conversation_, output_);
}

void GroupExecutor::Flush(const protocol::FlushRequest& order) {
  if (!conversation_.service.options().flush_enabled)
    throw UserError("flushing is turned off by -F");
  if (order.partition.empty()) {
    operations_.Flush(order.delay);
  } else {
    controller_.FlushPartition(order.partition);
  }
}

}  // namespace sherwood::server
