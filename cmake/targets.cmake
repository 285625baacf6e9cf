# sherwood_library(NAME [DATA_PATH | COLD] SOURCES ... LIBRARIES ...) declares the library
# sherwood_NAME. The libraries of the data path are optimised together when a program is linked.
# Cold ones seldom run, and are optimised for size. None may be built with -O0: the linker keeps one
# copy of each template, and the data path could get that one.
function(sherwood_library name)
  cmake_parse_arguments(ARG "DATA_PATH;COLD" "" "SOURCES;LIBRARIES" ${ARGN})
  add_library(sherwood_${name} STATIC ${ARG_SOURCES})
  target_include_directories(sherwood_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(sherwood_${name} PUBLIC ${ARG_LIBRARIES})
  if(ARG_DATA_PATH AND SHERWOOD_SANITIZER)
    target_compile_options(sherwood_${name} PRIVATE -O1)
  elseif(ARG_DATA_PATH AND SHERWOOD_LTO)
    # Fat objects let the tests link the same libraries without waiting for the optimiser.
    target_compile_options(sherwood_${name} PRIVATE
                           -flto=auto $<$<CXX_COMPILER_ID:GNU>:-ffat-lto-objects>)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
      # At -O2, GCC's limits leave even one-line accessors as calls.
      target_compile_options(sherwood_${name} PRIVATE
                             --param=early-inlining-insns=20 --param=max-inline-insns-auto=50
                             --param=max-inline-insns-single=200 --param=inline-unit-growth=150)
      if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
        # GCC would clear small structs with `rep stos`, which is slow to start.
        target_compile_options(sherwood_${name} PRIVATE -mstringop-strategy=libcall)
      endif()
    endif()
  elseif(ARG_COLD AND CMAKE_BUILD_TYPE STREQUAL "Release" AND NOT SHERWOOD_SANITIZER)
    target_compile_options(sherwood_${name} PRIVATE -Os -ffunction-sections)
  endif()
endfunction()

# sherwood_test(NAME SOURCES ... LIBRARIES ...) declares the GoogleTest program NAME_test.
function(sherwood_test name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name}_test ${ARG_SOURCES})
  target_link_libraries(${name}_test PRIVATE ${ARG_LIBRARIES} GTest::gmock GTest::gtest_main)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Optimising test bodies costs more time than it saves.
    target_compile_options(${name}_test PRIVATE -O0)
    target_link_options(${name}_test PRIVATE -fno-lto)
  endif()
  gtest_discover_tests(${name}_test TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST)
endfunction()
