#pragma once

#include <string>
#include <string_view>

// What -h, -V and -i print, without the last newline.

namespace sherwood::server {

// Under the name "memcached" these two begin as memcached's do, as scripts look for its version.
std::string UsageText(std::string_view program);
std::string VersionText(std::string_view program = {});
std::string LicenseText();

}  // namespace sherwood::server
