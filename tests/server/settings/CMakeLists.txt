sherwood_test(settings
  SOURCES settings_test.cc values_test.cc
  LIBRARIES sherwood_settings)
