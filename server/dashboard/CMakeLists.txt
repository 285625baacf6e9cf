sherwood_library(dashboard
  SOURCES assets.cc history.cc
  LIBRARIES sherwood_controller)

set(uplot ${PROJECT_SOURCE_DIR}/third_party/uplot)
sherwood_embed(sherwood_dashboard
  page/api.js page/chart.js page/curves.js page/dom.js page/format.js page/hotkeys.js
  page/icon.svg page/index.html page/overview.js
  page/main.js page/moves.js page/palette.js page/style.css page/summary.js page/timeline.js
  ${uplot}/uPlot.iife.min.js ${uplot}/uPlot.min.css)
