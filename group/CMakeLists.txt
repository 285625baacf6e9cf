find_package(Boost 1.81 REQUIRED)
find_package(glog REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)

sherwood_library(etcd
  SOURCES membership/etcd_connection.cc membership/etcd_json.cc membership/etcd_registration.cc membership/etcd_registry.cc
  LIBRARIES Boost::headers fmt::fmt glog::glog nlohmann_json::nlohmann_json OpenSSL::Crypto
            Threads::Threads)
# Optimising Beast is slow, and this makes ten requests a second.
target_compile_options(sherwood_etcd PRIVATE -O0)

# What a client needs to take one hop.
sherwood_library(ring
  SOURCES replication/bloom_filter.cc membership/ring.cc
  LIBRARIES sherwood_store)

# The protocol, with no sockets or threads.
sherwood_library(member
  SOURCES replication/replicas.cc replication/flushes.cc forwarding/forwarder.cc group_member.cc replication/owned_keys.cc replication/hot_set.cc
          replication/hot_set_chooser.cc replication/leases.cc transport/message.cc transport/peers.cc state/routing_table.cc state/local_store.cc forwarding/request_dispatcher.cc
          replication/slot_ownership.cc
  LIBRARIES sherwood_ring)

sherwood_library(group
  SOURCES transport/channel.cc group.cc transport/link_secret.cc links.cc
  LIBRARIES sherwood_etcd sherwood_member glog::glog OpenSSL::SSL)
