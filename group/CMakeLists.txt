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
