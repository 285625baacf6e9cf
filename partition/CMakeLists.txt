pkg_check_modules(XXHASH REQUIRED libxxhash)

sherwood_library(partition
  SOURCES partition_spec.cc
  LIBRARIES fmt::fmt Threads::Threads)
