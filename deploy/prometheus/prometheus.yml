global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and the dashboard look for this job name. Add a target for each further daemon.
  - job_name: loomd
    static_configs:
      # The name in Compose. Beside a daemon under systemd it is 127.0.0.1:8080.
      - targets: ["loomd:8080"]
