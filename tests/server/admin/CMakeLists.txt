sherwood_test(admin
  SOURCES admin_test.cc advice_test.cc http_access_test.cc start_gate_test.cc
  LIBRARIES sherwood_admin)
