sherwood_library(controller
  SOURCES
    controller.cc
    controller_options.cc
    controller_thread.cc
    discovery_sampler.cc
    live_table.cc
    maintenance.cc
    round_pacer.cc
    round_runner.cc
    curves/curve_report.cc
    curves/curves.cc
    curves/reuse_stack.cc
    curves/reuse_tracker.cc
    rbc/request_window.cc
    rbc/tail_signals.cc
    rbc/tail_summary.cc
  LIBRARIES sherwood_store sherwood_policies)
