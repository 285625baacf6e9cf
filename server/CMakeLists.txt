find_package(Boost 1.81 REQUIRED)
find_package(glog REQUIRED)
find_package(OpenSSL REQUIRED)
pkg_check_modules(LIBEVENT REQUIRED IMPORTED_TARGET libevent_core)
pkg_check_modules(SASL REQUIRED IMPORTED_TARGET libsasl2)

sherwood_library(access
  SOURCES access/cyrus_sasl.cc access/auth_context.cc access/password_file.cc
          access/tls_context.cc access/tls_session.cc
  LIBRARIES sherwood_settings Boost::headers glog::glog OpenSSL::SSL PkgConfig::SASL)

sherwood_library(net
  SOURCES net/acceptor.cc net/backlog.cc net/connection.cc net/pin_budget.cc net/receiver.cc
          net/event_loop.cc net/exchange_log.cc net/flash_events.cc
          net/listener.cc net/network.cc net/io_batch.cc net/socket_address.cc
          net/stream.cc net/transfer_batch.cc net/udp_endpoint.cc net/worker.cc
  LIBRARIES sherwood_access sherwood_protocol PkgConfig::LIBEVENT)

sherwood_library(process COLD
  SOURCES process/identity.cc process/limits.cc process/logging.cc process/supervisor.cc
  LIBRARIES sherwood_store glog::glog)

sherwood_library(restart
  SOURCES restart/record_stream.cc restart/restart_file.cc restart/cache_image.cc
          restart/encoding_records.cc
          restart/block_file.cc restart/parallel.cc restart/progress.cc
  LIBRARIES sherwood_controller sherwood_flash Boost::headers glog::glog)

sherwood_library(recorder
  SOURCES recorder/trace_file.cc recorder/trace_recorder.cc
  LIBRARIES sherwood_controller glog::glog OpenSSL::Crypto)

add_executable(sherwood control_loop.cc daemon.cc group_executor.cc main.cc process/allocator.cc
               start_check.cc)
set_target_properties(sherwood PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# The data path comes first, so that the linker keeps its copies of shared templates.
target_link_libraries(sherwood PRIVATE sherwood_protocol sherwood_store sherwood_net sherwood_admin
                      sherwood_process sherwood_compression sherwood_recorder sherwood_restart
                      Boost::headers)
target_link_options(sherwood PRIVATE LINKER:--gc-sections)
set_source_files_properties(daemon.cc PROPERTIES
  COMPILE_DEFINITIONS SHERWOOD_VERSION="${PROJECT_VERSION}")

# A sanitizer brings its own allocator.
if(NOT SHERWOOD_SANITIZER)
  pkg_check_modules(JEMALLOC REQUIRED IMPORTED_TARGET jemalloc)
  target_link_libraries(sherwood PRIVATE PkgConfig::JEMALLOC)
  set_source_files_properties(process/allocator.cc PROPERTIES COMPILE_DEFINITIONS SHERWOOD_JEMALLOC)
endif()
