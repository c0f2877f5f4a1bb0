# The alerts expect the workers under the job name `wearcast`, and the notifiers under `wearcast-notifier`.
rule_files:
  - alerts.yaml
scrape_configs:
  - job_name: wearcast
    scrape_interval: 15s
    dns_sd_configs:
      - names: [wearcast-worker] # The Kubernetes Service. Beside compose.yaml it is `worker`.
        type: A
        port: 8000
  - job_name: wearcast-notifier
    scrape_interval: 15s
    dns_sd_configs:
      - names: [wearcast-notifier] # Beside compose.yaml it is `notifier`.
        type: A
        port: 8000
