find_package(Boost 1.81 REQUIRED)
find_package(glog REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)

sherwood_library(etcd
  SOURCES etcd_connection.cc etcd_json.cc etcd_registration.cc etcd_registry.cc
  LIBRARIES Boost::headers fmt::fmt glog::glog nlohmann_json::nlohmann_json OpenSSL::Crypto
            Threads::Threads)
# Optimising Beast is slow, and this makes ten requests a second.
target_compile_options(sherwood_etcd PRIVATE -O0)

# What a client needs to take one hop.
sherwood_library(ring
  SOURCES bloom_filter.cc ring.cc
  LIBRARIES sherwood_partition)

# The protocol, with no sockets or threads.
sherwood_library(member
  SOURCES copies.cc flushes.cc forwarder.cc group_member.cc home_keys.cc hot_set.cc
          hot_set_chooser.cc leases.cc message.cc peers.cc routes.cc shelf.cc switchboard.cc
          tenure.cc
  LIBRARIES sherwood_ring)

sherwood_library(group
  SOURCES channel.cc group.cc link_secret.cc links.cc
  LIBRARIES sherwood_etcd sherwood_member glog::glog OpenSSL::SSL)
