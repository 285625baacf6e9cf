#include "server/group_executor.h"

#include <memory>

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

std::future<std::string> GroupExecutor::Flush(const protocol::FlushRequest& request) {
  const auto error = std::make_shared<std::promise<std::string>>();
  std::future<std::string> result = error->get_future();
  const auto flush_partition = [this, error, name = request.partition] {
    try {
      controller_.FlushPartition(name);
      error->set_value("");
    } catch (const UserError& refusal) {
      error->set_value(refusal.what());
    }
  };
  if (!session_state_.service.options().flush_enabled) {
    error->set_value("flushing is turned off by -F");
  } else if (request.partition.empty()) {
    operations_.Flush(request.delay);
    error->set_value("");
  } else if (!partition_flushes_.Post(flush_partition)) {
    error->set_value("too many flushes wait there");
  }
  return result;
}

}  // namespace sherwood::server
