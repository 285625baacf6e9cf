#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace sherwood::tools {

// One server's reply to a `stats` command. Every failure throws a UserError that names the server.
class ServerStats {
 public:
  // `address` is as for ServerLink. `section` is the word after `stats`, if any.
  ServerStats(std::string address, std::string_view section);

  bool Has(std::string_view name) const { return values_.contains(name); }
  const std::string& Text(std::string_view name) const;
  double Number(std::string_view name) const;

 private:
  std::string address_;
  std::map<std::string, std::string, std::less<>> values_;
};

}  // namespace sherwood::tools
