find_package(Boost 1.81 REQUIRED)
find_package(glog REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(ZLIB REQUIRED)
find_path(PROTOZERO_INCLUDE_DIR protozero/pbf_reader.hpp REQUIRED)

sherwood_library(rbc
  SOURCES count_tally.cc fill_tracker.cc gunzip.cc inference.cc otlp_json.cc otlp_protobuf.cc
          rbc_json.cc rbc_loop.cc rbc_sources.cc request_words.cc span_draft.cc trace_joiner.cc
          trace_tree.cc
  LIBRARIES sherwood_settings sherwood_controller sherwood_protocol)
target_include_directories(sherwood_rbc SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR})
target_link_libraries(sherwood_rbc PRIVATE Boost::headers glog::glog nlohmann_json::nlohmann_json
                      ZLIB::ZLIB)

# Optimising Beast in full is slow, and this is off the data path.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  set_source_files_properties(rbc_loop.cc PROPERTIES COMPILE_OPTIONS "-O1;-fno-lto")
endif()
