#include "server/group_executor.h"

#include "base/user_error.h"
#include "protocol/forwarding/forwarded_commands.h"

namespace sherwood::server {

GroupExecutor::GroupExecutor(protocol::Service& service, controller::Controller& controller)
    : controller_(controller),
      operations_(service),
      session_state_{service, operations_, *this, /*authenticated=*/true} {
  operations_.recorder().set_connection(*this);
}

protocol::ForwardedReply GroupExecutor::Run(const protocol::ForwardedRequest& request,
                                            uint64_t cas) {
  return protocol::RunForwardedRequest(request, cas, session_state_, output_);
}

void GroupExecutor::Flush(const protocol::FlushRequest& request) {
  if (!session_state_.service.options().flush_enabled)
    throw UserError("flushing is turned off by -F");
  if (request.partition.empty()) {
    operations_.Flush(request.delay);
  } else {
    controller_.FlushPartition(request.partition);
  }
}

}  // namespace sherwood::server
