find_package(Boost 1.81 REQUIRED)
find_package(glog REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)

# Apart, because the settings load the certificates before the server gives up root.
sherwood_library(etcd_tls COLD
  SOURCES membership/etcd_tls.cc
  LIBRARIES fmt::fmt OpenSSL::SSL)

sherwood_library(etcd COLD
  SOURCES
    membership/background_log.cc
    membership/etcd_connection.cc
    membership/etcd_json.cc
    membership/etcd_login.cc
    membership/etcd_registration.cc
    membership/etcd_registry.cc
  LIBRARIES sherwood_etcd_tls Boost::headers glog::glog nlohmann_json::nlohmann_json
            Threads::Threads)

# What a client needs to take one hop.
sherwood_library(ring
  SOURCES
    membership/ring.cc
    replication/bloom_filter.cc
  LIBRARIES sherwood_store)

# The protocol, with no sockets or threads.
sherwood_library(member
  SOURCES
    group_member.cc
    forwarding/forwarder.cc
    forwarding/request_dispatcher.cc
    replication/flushes.cc
    replication/hot_set.cc
    replication/hot_set_chooser.cc
    replication/leases.cc
    replication/owned_keys.cc
    replication/replicas.cc
    replication/slot_ownership.cc
    state/local_store.cc
    state/routing_table.cc
    transport/message.cc
    transport/peers.cc
  LIBRARIES sherwood_ring)

sherwood_library(group
  SOURCES
    group.cc
    transport/channel.cc
    transport/link_secret.cc
    transport/links.cc
  LIBRARIES sherwood_etcd sherwood_member glog::glog OpenSSL::SSL)
