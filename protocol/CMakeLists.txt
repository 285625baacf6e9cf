find_package(OpenSSL REQUIRED)

sherwood_library(protocol DATA_PATH
  SOURCES
    session.cc
    binary/binary_codec.cc
    binary/binary_parser.cc
    execute/command_recorder.cc
    execute/fill_sampler.cc
    execute/flash_waits.cc
    execute/item_listing.cc
    execute/key_sampler.cc
    execute/operations.cc
    execute/service.cc
    execute/session_state.cc
    forwarding/forward_batch.cc
    forwarding/forwarded_commands.cc
    meta/meta_parser.cc
    meta/meta_reply.cc
    stats/command_counts.cc
    stats/flash_report.cc
    stats/stats_report.cc
    stats/watchers.cc
    text/server_commands.cc
    text/text_codec.cc
    text/text_parser.cc
    text/tuning_commands.cc
    wire/command.cc
    wire/key_encoding.cc
    wire/output_buffer.cc
  LIBRARIES sherwood_flash fmt::fmt OpenSSL::Crypto)
