# For `promtool test rules`. In each case the instance `bad` must fire, late enough, and `good` never.
rule_files:
  - ../../deploy/prometheus/alerts.yml

tests:
  - name: a server that stays down fires, and a quick restart does not
    interval: 1m
    input_series:
      - {series: 'up{job="sherwood", instance="bad"}', values: 1 0 0 0}
      - {series: 'up{job="sherwood", instance="good"}', values: 1 0 1 0}
      - {series: 'up{job="other", instance="good"}', values: 0 0 0 0}
    alert_rule_test:
      - {alertname: SherwoodDown, eval_time: 2m}
      - alertname: SherwoodDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {job: sherwood, instance: bad, severity: critical}
            exp_annotations:
              summary: bad does not answer
              description: Its share of the load now falls on the backends. Read its log.

  - name: three restarts fire, and one does not
    interval: 1m
    input_series:
      - {series: 'memcached_uptime_seconds{job="sherwood", instance="bad"}', values: 900 5 65 5 65 5}
      - {series: 'memcached_uptime_seconds{job="sherwood", instance="good"}', values: 900 5+60x4}
    alert_rule_test:
      - {alertname: SherwoodRestartingOften, eval_time: 4m}
      - alertname: SherwoodRestartingOften
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: sherwood, instance: bad, severity: warning}
            exp_annotations:
              summary: bad restarted 3 times in 30 minutes
              description: Check that its container or cgroup allows 1.2 times -m.

  - name: connections count against each server's own limit
    interval: 1m
    input_series:
      - {series: 'memcached_current_connections{job="sherwood", instance="bad"}', values: 950+0x5}
      - {series: 'memcached_max_connections{job="sherwood", instance="bad"}', values: 1000+0x5}
      - {series: 'memcached_current_connections{job="sherwood", instance="good"}', values: 950+0x5}
      - {series: 'memcached_max_connections{job="sherwood", instance="good"}', values: 4096+0x5}
    alert_rule_test:
      - {alertname: SherwoodConnectionsNearLimit, eval_time: 4m}
      - alertname: SherwoodConnectionsNearLimit
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: sherwood, instance: bad, severity: warning}
            exp_annotations:
              summary: bad uses 95% of its connections
              description: At the limit it refuses new clients. Raise -c, or pool connections.

  - name: a refused reload fires unless it is mended, and so does a long pause
    interval: 1m
    input_series:
      - {series: 'sherwood_config_last_reload_successful{instance="bad"}', values: 0+0x5}
      - {series: 'sherwood_config_last_reload_successful{instance="good"}', values: 0 0 1+0x3}
      - {series: 'sherwood_controller_paused{instance="bad"}', values: 1+0x60}
      - {series: 'sherwood_controller_paused{instance="good"}', values: 0+0x29 1+0x30}
    alert_rule_test:
      - alertname: SherwoodReloadFailed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad refused its config file
              description: It serves with the old settings, but may not start again. Its log names the line.
      - alertname: SherwoodControllerPaused
        eval_time: 1h
        exp_alerts:
          - exp_labels: {instance: bad, severity: info}
            exp_annotations:
              summary: bad has not moved memory for an hour
              description: The controller is paused. Send `controller resume`.

  - name: a lasting lack of a link fires, and a restart does not
    interval: 1m
    input_series:
      - {series: 'sherwood_group_size{instance="bad"}', values: 3+0x5}
      - {series: 'sherwood_group_linked{instance="bad"}', values: 1+0x5}
      - {series: 'sherwood_group_size{instance="good"}', values: 3+0x5}
      - {series: 'sherwood_group_linked{instance="good"}', values: 2 2 2 2 1 1}
    alert_rule_test:
      - alertname: SherwoodGroupSplit
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: bad has no link to some of its group
              description: Their keys miss here, and cannot be written. `stats group` gives the cause.

  - name: a disk that is down or loses values fires, and a stray loss does not
    interval: 1m
    input_series:
      - {series: 'sherwood_flash_disks_down{instance="down"}', values: 1+0x15}
      - {series: 'sherwood_flash_lost_values_total{instance="lossy"}', values: 0+60x15}
      - {series: 'sherwood_flash_disks_down{instance="good"}', values: 0+0x15}
      - {series: 'sherwood_flash_lost_values_total{instance="good"}', values: 0+1x15}
    alert_rule_test:
      - alertname: SherwoodFlashFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: down, severity: warning}
            exp_annotations:
              summary: A flash disk of down is missing, failing or too slow
              description: Memory goes on serving, but the cache holds less. The log names the disk.
          - exp_labels: {instance: lossy, severity: warning}
            exp_annotations:
              summary: A flash disk of lossy is missing, failing or too slow
              description: Memory goes on serving, but the cache holds less. The log names the disk.

  - name: misses on evicted keys fire, and a scan or a trickle does not
    interval: 1m
    input_series:
      - {series: 'sherwood_partition_hits_total{instance="bad", partition="users"}', values: 0+600x45}
      - {series: 'sherwood_partition_misses_total{instance="bad", partition="users"}', values: 0+600x45}
      - {series: 'sherwood_partition_shadow_hits_total{instance="bad", partition="users"}', values: 0+300x45}
      - {series: 'sherwood_partition_hits_total{instance="good", partition="scan"}', values: 0+0x45}
      - {series: 'sherwood_partition_misses_total{instance="good", partition="scan"}', values: 0+6000x45}
      - {series: 'sherwood_partition_shadow_hits_total{instance="good", partition="scan"}', values: 0+0x45}
      - {series: 'sherwood_partition_hits_total{instance="good", partition="idle"}', values: 0+0x45}
      - {series: 'sherwood_partition_misses_total{instance="good", partition="idle"}', values: 0+1x45}
      - {series: 'sherwood_partition_shadow_hits_total{instance="good", partition="idle"}', values: 0+1x45}
    alert_rule_test:
      - {alertname: SherwoodPartitionShortOfMemory, eval_time: 25m}
      - alertname: SherwoodPartitionShortOfMemory
        eval_time: 45m
        exp_alerts:
          - exp_labels: {instance: bad, partition: users, severity: warning}
            exp_annotations:
              summary: users on bad misses for lack of memory
              description: 25% of its reads ask for keys evicted lately. Raise its maximum, or -m.
