# Scrapes servers started with --admin=HOST:9150. That is the memcached exporter's port, so an
# existing job for the exporter works too; the alerts expect this job's name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: sherwood
    static_configs:
      - targets: ["127.0.0.1:9150"]
