sherwood_test(etcd
  SOURCES etcd_json_test.cc etcd_registration_test.cc
  LIBRARIES sherwood_etcd)
