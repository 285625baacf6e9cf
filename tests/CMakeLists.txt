find_package(GTest REQUIRED)
include(GoogleTest)

add_subdirectory(protocol)
add_subdirectory(partition)
add_subdirectory(server)
add_subdirectory(server/settings)
add_subdirectory(server/admin)
add_subdirectory(tools)
