pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

sherwood_library(tools
  SOURCES
    cli/command_line.cc
    cli/progress.cc
    report/table.cc
    sim/run.cc
    sim/virtual_cache.cc
    trace/file.cc
    trace/input.cc
    trace/open_trace.cc
    trace/spool.cc
  LIBRARIES sherwood_settings PkgConfig::ZSTD)

add_executable(sherwood-sim sim/main.cc)
target_link_libraries(sherwood-sim PRIVATE sherwood_tools)
set_target_properties(sherwood-sim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
