# What `cmake --install` installs, and the .deb that `cpack` makes of it.

set(CPACK_DEBIAN_PACKAGE_MAINTAINER "The Sherwood authors <sherwood@example.org>"
    CACHE STRING "The Maintainer field of the .deb")
set(CMAKE_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

install(TARGETS sherwood RUNTIME DESTINATION bin)
install(FILES deploy/systemd/loopback.conf DESTINATION share/sherwood)
install(FILES deploy/systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME sherwood.conf)
install(DIRECTORY deploy/grafana deploy/prometheus deploy/twemproxy DESTINATION share/sherwood)
install(DIRECTORY docs/ DESTINATION share/doc/sherwood)

file(READ LICENSE copyright)
file(GLOB bundled_licenses RELATIVE ${PROJECT_SOURCE_DIR} third_party/*/LICENSE*)
foreach(path IN LISTS bundled_licenses)
  file(READ ${path} license)
  string(APPEND copyright "\n${path}:\n\n${license}")
endforeach()
file(WRITE ${PROJECT_BINARY_DIR}/copyright "${copyright}")
install(FILES ${PROJECT_BINARY_DIR}/copyright DESTINATION share/doc/sherwood)

configure_file(deploy/install.cmake.in install_deploy.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/install_deploy.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
# Staging through DESTDIR lets the install script see the real prefix.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "memcached replacement that moves memory between backends")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Sherwood speaks memcached's protocols and takes its flags. It divides the cache
into partitions, one for each backend, and moves memory between them while it
serves, to cut misses and tail latency.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION web)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libsasl2-modules, sasl2-bin")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${PROJECT_SOURCE_DIR}/deploy/debian/)
include(CPack)
