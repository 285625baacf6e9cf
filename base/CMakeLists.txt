pkg_check_modules(XXHASH REQUIRED libxxhash)

sherwood_library(base DATA_PATH
  SOURCES
    background_yield.cc
    fair_shares.cc
    formatting.cc
    key.cc
    mapping.cc
  LIBRARIES fmt::fmt Threads::Threads)
