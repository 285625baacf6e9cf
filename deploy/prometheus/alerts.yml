groups:
  - name: sherwood
    rules:
      - alert: SherwoodDown
        expr: up{job="sherwood"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: Its share of the load now falls on the backends. Read its log.

      - alert: SherwoodRestartingOften
        expr: resets(memcached_uptime_seconds{job="sherwood"}[30m]) >= 3
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} restarted {{ $value }} times in 30 minutes"
          description: Check that its container or cgroup allows 1.2 times -m.

      - alert: SherwoodConnectionsNearLimit
        expr: >
          memcached_current_connections{job="sherwood"}
          / memcached_max_connections{job="sherwood"} > 0.9
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} uses {{ $value | humanizePercentage }} of its connections"
          description: At the limit it refuses new clients. Raise -c, or pool connections.

      - alert: SherwoodReloadFailed
        expr: sherwood_config_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refused its config file"
          description: It serves with the old settings, but may not start again. Its log names the line.

      - alert: SherwoodControllerPaused
        expr: sherwood_controller_paused == 1
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.instance }} has not moved memory for an hour"
          description: The controller is paused. Send `controller resume`.

      - alert: SherwoodGroupSplit
        expr: sherwood_group_linked < sherwood_group_size - 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has no link to some of its group"
          description: Their keys miss here, and cannot be written. `stats group` gives the cause.

      - alert: SherwoodFlashFailing
        expr: >
          sherwood_flash_disks_down > 0 or sherwood_flash_behind > 0
          or rate(sherwood_flash_lost_values_total[10m]) > 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A flash disk of {{ $labels.instance }} is missing, failing or too slow"
          description: Memory goes on serving, but the cache holds less. The log names the disk.

      # Misses alone are no alarm: a scan misses at any size. A shadow hit is a miss on a key that
      # was evicted lately, so more memory would have saved it.
      - alert: SherwoodPartitionShortOfMemory
        expr: >
          rate(sherwood_partition_shadow_hits_total[10m])
          / (rate(sherwood_partition_hits_total[10m]) + rate(sherwood_partition_misses_total[10m]))
          > 0.1
          and rate(sherwood_partition_misses_total[10m]) > 1
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.partition }} on {{ $labels.instance }} misses for lack of memory"
          description: >-
            {{ $value | humanizePercentage }} of its reads ask for keys evicted lately.
            Raise its maximum, or -m.
