# The language level, warnings, sanitizers and optimisation that every target shares.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers
                    $<$<CXX_COMPILER_ID:Clang>:-Wthread-safety>
                    # Clang would report what libstdc++ 12 itself calls in std::stable_sort.
                    $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>
                    # GCC 12 reports overlaps that cannot happen in std::string (GCC bug 105329).
                    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>
                    $<$<BOOL:${SHERWOOD_WERROR}>:-Werror>)

if(SHERWOOD_SANITIZER MATCHES "fuzzer" AND NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  message(FATAL_ERROR "The fuzzers need Clang; remove ${PROJECT_BINARY_DIR} and set CXX=clang++")
endif()

if(SHERWOOD_SANITIZER)
  # Assertions are on. Only the data path is optimised: the rest would take longer to compile than
  # to run.
  set(CMAKE_CXX_FLAGS_RELEASE "-g1")
  add_compile_options(-fsanitize=${SHERWOOD_SANITIZER} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  if(SHERWOOD_SANITIZER STREQUAL "thread")
    # Asio has fences, which ThreadSanitizer ignores. It locks too, so none is relied on.
    add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
  else()
    # An index past the end of a view often lands in memory that AddressSanitizer allows.
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
  endif()
  if(SHERWOOD_SANITIZER MATCHES "address")
    add_compile_definitions(SHERWOOD_ADDRESS_SANITIZER)
  endif()
  add_link_options(-fsanitize=${SHERWOOD_SANITIZER})
elseif(SHERWOOD_LTO)
  add_link_options(-flto=auto)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
