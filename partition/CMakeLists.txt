find_package(Boost 1.81 REQUIRED)

sherwood_library(partition DATA_PATH
  SOURCES
    discovered_names.cc
    discovery.cc
    former_names.cc
    key_parts.cc
    kind.cc
    label_discovery.cc
    pattern.cc
    pattern_trie.cc
    retirement.cc
    router.cc
    shape_discovery.cc
    spec.cc
    table.cc
  LIBRARIES sherwood_base Boost::headers)
