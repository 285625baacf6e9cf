sherwood_test(server
  SOURCES access/password_file_test.cc net/input_buffer_test.cc net/pin_budget_test.cc
          net/transfer_batch_test.cc
          process/limits_test.cc
          restart/cache_image_test.cc restart/progress_test.cc
  LIBRARIES sherwood_net sherwood_process sherwood_restart)
set_source_files_properties(restart/cache_image_test.cc PROPERTIES
  COMPILE_DEFINITIONS VERSION_1_FILE="${CMAKE_CURRENT_SOURCE_DIR}/restart/version-1.bin")
