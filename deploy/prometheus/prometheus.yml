# Scrapes servers started with --admin=HOST:9150. The alerts expect this job's name. Keep any job
# for the memcached exporter too: only the exporter can report memcached_up as 0.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: sherwood
    static_configs:
      - targets: ["127.0.0.1:9150"]
