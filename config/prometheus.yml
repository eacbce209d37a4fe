# Scrapes a Koine on this machine: prometheus --config.file=config/prometheus.yml
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and the dashboard select this job by its name.
  - job_name: koine
    # Once Koine has keys, /metrics wants metrics.token or an admin key. Put it in a file beside this one.
    # authorization: { credentials_file: metrics-token }
    static_configs:
      # List every replica. Each counts only its own requests, so do not scrape through a load balancer.
      - targets: ["127.0.0.1:4000"]
