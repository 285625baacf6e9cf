#pragma once

#include "controller/controller.h"
#include "partition/relay.h"
#include "protocol/conversation.h"
#include "protocol/operations.h"
#include "protocol/output_buffer.h"
#include "protocol/service.h"

namespace sherwood {

// Runs what the group brings, as one more client of this server. Not thread-safe.
class GroupRunner final : public ErrandRunner, private Link {
 public:
  GroupRunner(Service& service, Controller& controller);

  ErrandReply Run(const Errand& errand, uint64_t cas) override;
  void Flush(const FlushOrder& order) override;

 private:
  // No errand has a descriptor, or waits.
  int id() const override { return 0; }
  std::function<void()> Waker() override { return {}; }

  Controller& controller_;
  Operations operations_;
  Conversation conversation_;
  OutputBuffer output_;
};

}  // namespace sherwood
