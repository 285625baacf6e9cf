sherwood_test(protocol
  SOURCES
    session_test.cc
    staging_test.cc
    test_server.cc
    binary/binary_test.cc
    meta/meta_test.cc
    text/server_commands_test.cc
    text/text_test.cc
  LIBRARIES sherwood_protocol)
