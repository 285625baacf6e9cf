find_package(Boost 1.81 REQUIRED)

sherwood_library(partition DATA_PATH
  SOURCES
    discovery.cc
    label_discovery.cc
    router.cc
    spec.cc
    table.cc
  LIBRARIES sherwood_base Boost::headers)
