find_package(glog REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(ZLIB REQUIRED)

# Only a build with fuzzer-no-link can link it. In any other it is here for clang-tidy.
add_executable(sherwood-fuzz EXCLUDE_FROM_ALL
               admin_fuzz.cc group_fuzz.cc main.cc otlp_fuzz.cc pattern_fuzz.cc restart_fuzz.cc
               session_fuzz.cc trace_fuzz.cc ../group/test_group.cc ../protocol/test_server.cc)
set_target_properties(sherwood-fuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(sherwood-fuzz PRIVATE sherwood_admin sherwood_group sherwood_restart
                      sherwood_trace glog::glog nlohmann_json::nlohmann_json ZLIB::ZLIB)
target_link_options(sherwood-fuzz PRIVATE -fsanitize=fuzzer)
# Its own branches would only distract the fuzzer.
target_compile_options(sherwood-fuzz PRIVATE
                       $<$<CXX_COMPILER_ID:Clang>:-fno-sanitize=fuzzer-no-link>)
