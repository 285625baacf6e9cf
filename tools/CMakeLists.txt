find_package(Boost 1.81 REQUIRED)
find_package(nlohmann_json REQUIRED)

sherwood_library(trace
  SOURCES
    trace/csv_fields.cc
    trace/csv_layout.cc
    trace/csv_reader.cc
    trace/file.cc
    trace/input.cc
    trace/line_reader.cc
    trace/open_trace.cc
    trace/oracle_general_reader.cc
    trace/robinhood_reader.cc
    trace/spool.cc
    trace/write_trace.cc
  LIBRARIES sherwood_settings)
target_link_libraries(sherwood_trace PRIVATE nlohmann_json::nlohmann_json)

sherwood_library(tools
  SOURCES
    cli/command_line.cc
    cli/cores.cc
    cli/progress.cc
    cli/report_files.cc
    cli/trace_choice.cc
    group_sim/costs.cc
    group_sim/group_command.cc
    group_sim/group_run.cc
    group_sim/group_study.cc
    group_sim/rack.cc
    replay/replayer.cc
    replay/server_link.cc
    report/html_page.cc
    report/table.cc
    service/scenario.cc
    service/service_command.cc
    service/service_run.cc
    service/study.cc
    service/traffic.cc
    sim/compare_command.cc
    sim/comparison_page.cc
    sim/comparison_tables.cc
    sim/daemon_flags.cc
    sim/experiment.cc
    sim/generate_command.cc
    sim/memory_search.cc
    sim/run.cc
    sim/virtual_cache.cc
    workload/filler.cc
    workload/generator.cc
    workload/pattern.cc
    workload/zipf.cc
  LIBRARIES sherwood_trace)
target_link_libraries(sherwood_tools PRIVATE nlohmann_json::nlohmann_json)

set(uplot ${PROJECT_SOURCE_DIR}/third_party/uplot)
sherwood_embed(sherwood_tools report/page.css report/page.js
               ${uplot}/LICENSE ${uplot}/uPlot.iife.min.js ${uplot}/uPlot.min.css)

find_package(OpenSSL REQUIRED)
sherwood_library(load
  SOURCES load/cache_process.cc load/client_stream.cc load/load_generator.cc
          load/one_hop_router.cc load/reply_reader.cc load/request_mix.cc load/server_stats.cc
          load/sockets.cc
  LIBRARIES sherwood_tools sherwood_ring OpenSSL::SSL)

foreach(program sim replay demo top)
  add_executable(sherwood-${program} ${program}/main.cc)
  target_link_libraries(sherwood-${program} PRIVATE sherwood_tools)
  set_target_properties(sherwood-${program} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  install(TARGETS sherwood-${program} RUNTIME DESTINATION bin)
endforeach()
target_sources(sherwood-demo PRIVATE demo/application.cc demo/backend.cc)
target_link_libraries(sherwood-demo PRIVATE sherwood_load)
target_sources(sherwood-top PRIVATE top/admin_client.cc top/screen.cc)
target_link_libraries(sherwood-top PRIVATE Boost::headers nlohmann_json::nlohmann_json)

if(SHERWOOD_TESTS OR SHERWOOD_BENCH)
  find_package(benchmark REQUIRED)
  add_executable(sherwood-bench
    bench/bench.cc
    bench/compression_section.cc
    bench/contest.cc
    bench/controller_section.cc
    bench/curve_error.cc
    bench/flash_section.cc
    bench/floor_server.cc
    bench/group_section.cc
    bench/main.cc
    bench/memtier_section.cc
    bench/move_sections.cc
    bench/rounds.cc
    bench/scale_section.cc
    bench/subprocess.cc
    bench/threads_section.cc
    bench/wire_sections.cc
    bench/worker_sections.cc)
  target_link_libraries(sherwood-bench PRIVATE sherwood_load benchmark::benchmark)
  set_target_properties(sherwood-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()
