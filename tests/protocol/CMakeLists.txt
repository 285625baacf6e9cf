sherwood_test(protocol
  SOURCES binary_test.cc meta_test.cc server_commands_test.cc session_test.cc staging_test.cc
          test_server.cc text_test.cc
  LIBRARIES sherwood_protocol)
