#pragma once

#include <stdexcept>

namespace sherwood {
inline namespace base {

// A request that was not carried out and changed nothing. what() gives the cause and the way out,
// in words meant for the operator. The data path never throws it.
class UserError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace base
}  // namespace sherwood
