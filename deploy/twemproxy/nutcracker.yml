# twemproxy in front of three servers. Run one beside each application:
#   nutcracker -c nutcracker.yml -a 127.0.0.1
sherwood:
  listen: 127.0.0.1:22121
  hash: murmur
  distribution: ketama
  timeout: 400
  # Ejecting a server would move its keys elsewhere, and bring stale values back with it.
  auto_eject_hosts: false
  # ADDRESS:PORT:WEIGHT NAME. Keys follow the name, so an address can change.
  servers:
    - 127.0.0.1:11211:1 cache-0
    - 127.0.0.1:11212:1 cache-1
    - 127.0.0.1:11213:1 cache-2
