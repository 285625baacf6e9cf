sherwood_test(admin
  SOURCES admin_test.cc advice_test.cc http_access_test.cc
  LIBRARIES sherwood_admin)
