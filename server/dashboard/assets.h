#pragma once

#include <optional>
#include <string_view>

namespace sherwood::server {

// A file of the dashboard's page, built into the daemon. None holds data of the cache.
struct DashboardAsset {
  std::string_view content_type;
  std::string_view text;
};

// By its file name, such as "index.html".
std::optional<DashboardAsset> FindDashboardAsset(std::string_view name);

}  // namespace sherwood::server
