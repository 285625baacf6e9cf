find_package(OpenSSL REQUIRED)

sherwood_library(protocol DATA_PATH
  SOURCES
    binary_dialect.cc
    binary_parser.cc
    command.cc
    command_counts.cc
    conversation.cc
    errand_job.cc
    errands.cc
    fill_sampler.cc
    item_listing.cc
    key_encoding.cc
    key_sampler.cc
    meta_parser.cc
    meta_reply.cc
    operations.cc
    output_buffer.cc
    recorder.cc
    server_commands.cc
    service.cc
    session.cc
    stats_report.cc
    text_dialect.cc
    text_parser.cc
    tuning_commands.cc
    watchers.cc
  LIBRARIES sherwood_partition fmt::fmt OpenSSL::Crypto)
