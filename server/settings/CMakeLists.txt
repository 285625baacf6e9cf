find_package(Boost 1.81 REQUIRED)
find_package(gflags REQUIRED)
find_package(tomlplusplus REQUIRED)

sherwood_library(flags COLD
  SOURCES flag.cc flags_extended.cc flags_group.cc flags_memcached.cc flags_sherwood.cc flags_rbc.cc
          listen_address.cc name_text.cc quantity.cc text_file.cc words.cc
  LIBRARIES sherwood_controller Boost::headers gflags)

# Each file of flags has its own kSection.
set_target_properties(sherwood_flags PROPERTIES UNITY_BUILD OFF)

# Flags declare themselves, so nothing else would draw their files into the program.
sherwood_library(settings COLD
  SOURCES command_line.cc config_file.cc conflicts.cc extended_options.cc memcached_conf.cc
          settings.cc source.cc usage.cc
  LIBRARIES "$<LINK_LIBRARY:WHOLE_ARCHIVE,sherwood_flags>" sherwood_controller)
target_link_libraries(sherwood_settings PRIVATE sherwood_etcd_tls tomlplusplus::tomlplusplus)

file(READ ${PROJECT_SOURCE_DIR}/LICENSE license)
file(CONFIGURE OUTPUT license.inc CONTENT "R\"license(@license@)license\"\n" @ONLY)
set_source_files_properties(usage.cc PROPERTIES
  COMPILE_DEFINITIONS SHERWOOD_VERSION="${PROJECT_VERSION}"
  INCLUDE_DIRECTORIES ${PROJECT_BINARY_DIR})
