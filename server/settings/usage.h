#pragma once

#include <string>

// What -h, -V and -i print, without the last newline.

namespace sherwood::server {

std::string UsageText();
std::string VersionText();
std::string LicenseText();

}  // namespace sherwood::server
