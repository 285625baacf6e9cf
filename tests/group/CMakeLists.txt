sherwood_test(etcd
  SOURCES
    membership/etcd_json_test.cc
    membership/etcd_login_test.cc
    membership/etcd_registration_test.cc
  LIBRARIES sherwood_etcd)

sherwood_test(group
  SOURCES
    chaos_test.cc
    member_test.cc
    test_group.cc
    ../protocol/test_server.cc
    membership/ring_test.cc
    replication/bloom_filter_test.cc
    replication/hot_set_chooser_test.cc
    transport/message_test.cc
  LIBRARIES sherwood_member sherwood_protocol)
