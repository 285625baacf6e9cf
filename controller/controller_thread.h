#pragma once

#include <thread>

#include "controller/controller.h"

namespace sherwood::controller {

// Ticks a controller on the steady clock from construction to destruction.
class ControllerThread {
 public:
  explicit ControllerThread(Controller& controller);

 private:
  std::jthread thread_;
};

}  // namespace sherwood::controller
