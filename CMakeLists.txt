cmake_minimum_required(VERSION 3.25)
project(sherwood VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "A memcached replacement that moves memory between backends while it serves")

option(SHERWOOD_TESTS "Build the tests" ON)
option(SHERWOOD_BENCH "Build the benchmark, even without the tests" OFF)
option(SHERWOOD_WERROR "Treat compiler warnings as errors" OFF)
option(SHERWOOD_LTO "Optimise across files; the data path relies on it for inlining" ON)
set(SHERWOOD_SANITIZER "" CACHE STRING "A value for -fsanitize=: thread, or address,undefined")

include(cmake/compiler.cmake)
include(cmake/embed.cmake)
include(cmake/targets.cmake)

# In a unity build GCC takes every source file for a header.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

add_subdirectory(base)
add_subdirectory(partition)
add_subdirectory(store)
add_subdirectory(policies)
add_subdirectory(controller)
add_subdirectory(protocol)
add_subdirectory(group)
add_subdirectory(server/settings)
add_subdirectory(server/rbc)
add_subdirectory(server/dashboard)
add_subdirectory(server/admin)
add_subdirectory(server)
add_subdirectory(tools)

include(cmake/packaging.cmake)

if(SHERWOOD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
