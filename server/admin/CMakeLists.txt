find_package(Boost 1.81 REQUIRED)
find_package(glog REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
# Its CMake package would also ask for the libraries of its HTTP server and client.
pkg_check_modules(PROMETHEUS REQUIRED IMPORTED_TARGET prometheus-cpp-core)

sherwood_library(admin COLD
  SOURCES
    admin.cc
    admin_server.cc
    advice.cc
    compression_estimates.cc
    control_commands.cc
    dashboard_routes.cc
    exporter_metrics.cc
    group_stats.cc
    http_access.cc
    http_server.cc
    job_thread.cc
    json_api.cc
    metric_set.cc
    metrics.cc
    partition_request.cc
    rbc_routes.cc
    report_fields.cc
    settings_stats.cc
    start_gate.cc
  LIBRARIES sherwood_compression sherwood_controller sherwood_dashboard sherwood_group sherwood_protocol sherwood_rbc
            sherwood_settings)
target_link_libraries(sherwood_admin PRIVATE Boost::headers glog::glog nlohmann_json::nlohmann_json
                      OpenSSL::Crypto PkgConfig::PROMETHEUS ${CMAKE_DL_LIBS})

set_source_files_properties(metrics.cc PROPERTIES
  COMPILE_DEFINITIONS SHERWOOD_VERSION="${PROJECT_VERSION}")
