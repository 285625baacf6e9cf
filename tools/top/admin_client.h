#pragma once

#include <string>
#include <string_view>

#include "base/instant.h"

namespace sherwood::tools {

// Reads from a daemon's admin port, over a new connection each time.
class AdminClient {
 public:
  // `address` is as for --admin, or the dashboard's URL. `token` is empty for none.
  AdminClient(std::string_view address, std::string token, Duration timeout);

  // HOST:PORT.
  const std::string& address() const { return address_; }
  // The body of the answer. Throws UserError if none comes in time, or its status is not 200.
  std::string Get(std::string_view path) const;

 private:
  std::string host_;
  std::string port_;
  std::string address_;
  std::string token_;
  Duration timeout_;
};

}  // namespace sherwood::tools
