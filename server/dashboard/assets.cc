#include "server/dashboard/assets.h"

#include <array>

namespace sherwood::server {
namespace {

struct EmbeddedFile {
  std::string_view name;
  std::string_view text;
};

// clang-format off
constexpr auto kFiles = std::to_array<EmbeddedFile>({
    {"api.js",
#include <embedded/api.js.inc>
    },
    {"chart.js",
#include <embedded/chart.js.inc>
    },
    {"curves.js",
#include <embedded/curves.js.inc>
    },
    {"dom.js",
#include <embedded/dom.js.inc>
    },
    {"format.js",
#include <embedded/format.js.inc>
    },
    {"hotkeys.js",
#include <embedded/hotkeys.js.inc>
    },
    {"icon.svg",
#include <embedded/icon.svg.inc>
    },
    {"index.html",
#include <embedded/index.html.inc>
    },
    {"main.js",
#include <embedded/main.js.inc>
    },
    {"moves.js",
#include <embedded/moves.js.inc>
    },
    {"overview.js",
#include <embedded/overview.js.inc>
    },
    {"palette.js",
#include <embedded/palette.js.inc>
    },
    {"style.css",
#include <embedded/style.css.inc>
    },
    {"summary.js",
#include <embedded/summary.js.inc>
    },
    {"timeline.js",
#include <embedded/timeline.js.inc>
    },
    {"uPlot.iife.min.js",
#include <embedded/uPlot.iife.min.js.inc>
    },
    {"uPlot.min.css",
#include <embedded/uPlot.min.css.inc>
    },
});
// clang-format on

std::string_view ContentTypeOf(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".svg")) return "image/svg+xml";
  return "text/html; charset=utf-8";
}

}  // namespace

std::optional<DashboardAsset> FindDashboardAsset(std::string_view name) {
  for (const EmbeddedFile& file : kFiles) {
    if (file.name == name) return DashboardAsset{ContentTypeOf(name), file.text};
  }
  return std::nullopt;
}

}  // namespace sherwood::server
