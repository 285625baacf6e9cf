#pragma once

#include <future>
#include <string>

#include "controller/controller.h"
#include "protocol/execute/operations.h"
#include "protocol/execute/service.h"
#include "protocol/execute/session_state.h"
#include "protocol/wire/cluster_router.h"
#include "protocol/wire/output_buffer.h"
#include "server/admin/job_thread.h"

namespace sherwood::server {

// Runs the requests that other members forward here, as one more local client. Not thread-safe.
class GroupExecutor final : public protocol::LocalExecutor, private protocol::ClientConnection {
 public:
  GroupExecutor(protocol::Service& service, controller::Controller& controller);

  protocol::ForwardedReply Run(const protocol::ForwardedRequest& request, uint64_t cas) override;
  std::future<std::string> Flush(const protocol::FlushRequest& request) override;

 private:
  // A forwarded request has no socket, and never suspends.
  int id() const override { return 0; }
  std::function<void()> Waker() override { return {}; }

  controller::Controller& controller_;
  protocol::Operations operations_;
  protocol::SessionState session_state_;
  protocol::OutputBuffer output_;
  // Waits for the controller. Not the admin's thread, whose jobs may be waiting for the group.
  JobThread partition_flushes_;
};

}  // namespace sherwood::server
