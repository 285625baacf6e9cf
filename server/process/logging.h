#pragma once

#include <string>
#include <string_view>

#include "base/descriptor.h"

namespace sherwood::server {

// Sends glog's lines to standard error, and points that at the log file if there is one. Make one
// for the process. Not thread-safe.
class Logging {
 public:
  // `path` is empty for no file. Throws StartFailure.
  explicit Logging(std::string path);
  ~Logging();

  // Tells the log, and also the terminal that started us, why the start failed.
  void ReportFailure(std::string_view cause) const;
  // Lets go of that terminal, if the log goes to a file.
  void Started() { terminal_ = {}; }
  // Opens the file again after it was rotated. On failure the log stays where it is.
  void Reopen() const;

 private:
  bool Redirect() const;

  const std::string path_;
  Descriptor terminal_;
};

}  // namespace sherwood::server
