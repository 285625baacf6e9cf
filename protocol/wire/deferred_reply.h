#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "protocol/wire/host.h"
#include "protocol/wire/job.h"

namespace sherwood::protocol {

// Waits for another thread to answer a command.
class DeferredReply final : public Job {
 public:
  using Write = std::function<void(std::string_view answer, OutputBuffer& output)>;

  explicit DeferredReply(Write write) : write_(std::move(write)) {}

  // Returns the function that delivers the answer. Any thread may call it once, even after the
  // connection has closed.
  std::function<void(std::string)> Completion(ClientConnection& connection) const {
    return [answer = answer_, wake = connection.Waker()](std::string text) {
      answer->text = std::move(text);
      answer->ready = true;
      wake();
    };
  }

  std::optional<NextStep> Continue(OutputBuffer& output) override {
    if (!answer_->ready) return NextStep::kWait;
    write_(answer_->text, output);
    return std::nullopt;
  }

 private:
  struct Answer {
    std::string text;
    std::atomic<bool> ready = false;
  };

  const Write write_;
  const std::shared_ptr<Answer> answer_ = std::make_shared<Answer>();
};

}  // namespace sherwood::protocol
