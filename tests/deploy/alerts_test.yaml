# For `promtool test rules`. Each case names every alert that fires, so a rule that fires wrongly fails too.
rule_files: [../../deploy/monitoring/alerts.yaml]
tests:
  - name: a busy fleet whose lag is shrinking
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast",instance="a"}', values: 1x60 }
      - { series: 'up{job="wearcast",instance="b"}', values: 0x60 }
      - { series: wearcast_readings_total, values: 0+1000x60 }
      - { series: 'wearcast_rejections_total{reason="bad_id"}', values: 0+5x60 }
      - { series: 'wearcast_advisories_total{action="failed"}', values: 7x60 }
      - { series: 'wearcast_advisories_total{action="replace"}', values: 0+1x60 }
      - { series: wearcast_lag_records, values: 900000-10000x60 }
      - { series: wearcast_tick_waiting_seconds, values: 20x60 }
      - { series: wearcast_lost_records_total, values: 0x60 }
      - { series: wearcast_unconfigured_components, values: 0x60 }
    promql_expr_test:
      - { expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 40m, exp_samples: [] }

  - name: a fleet in trouble
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast"}', values: 1x60 }
      - { series: wearcast_readings_total, values: 0+1000x60 }
      - { series: 'wearcast_rejections_total{reason="bad_id"}', values: 0+50x60 }
      - { series: 'wearcast_advisories_total{action="failed"}', values: 0x35 1x25 }
      - { series: wearcast_lag_records, values: 200000+1000x60 }
      - { series: wearcast_tick_waiting_seconds, values: 0+60x60 }
      - { series: wearcast_lost_records_total, values: 12x60 }
      - { series: wearcast_unconfigured_components, values: 3x60 }
    promql_expr_test:
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="WearcastTickStalled"}', value: 1 }
          - { labels: '{alertname="WearcastInputLost"}', value: 1 }
          - { labels: '{alertname="WearcastFallingBehind"}', value: 1 }
          - { labels: '{alertname="WearcastManyRejections"}', value: 1 }
          - { labels: '{alertname="WearcastUnconfiguredComponents"}', value: 1 }
          - { labels: '{alertname="WearcastComponentFailed"}', value: 1 }

  - name: the readings stop, and later the worker does
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast"}', values: 1x800 }
      - { series: wearcast_readings_total, values: 0+10x30 300x769 }
      - { series: wearcast_components, values: 5x800 }
    promql_expr_test:
      - { expr: *firing, eval_time: 11h, exp_samples: [] }
      - { expr: *firing, eval_time: 13h, exp_samples: [{ labels: '{alertname="WearcastNoReadings"}', value: 1 }] }
      - { expr: *firing, eval_time: 14h, exp_samples: [{ labels: '{alertname="WearcastNoWorker"}', value: 1 }] }

  - name: a source is away for a moment, and later for good
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast"}', values: 1x40 }
      - { series: 'wearcast_source_trouble{topic="wear",cause="missing",remedy="Create it."}', values: 1x2 stale _x16 1x20 }
    alert_rule_test:
      - { alertname: WearcastSourceInTrouble, eval_time: 2m, exp_alerts: [] }
      - alertname: WearcastSourceInTrouble
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: critical, topic: wear, cause: missing, remedy: Create it. }
            exp_annotations: { summary: "The source wear cannot be read, so advice may lack readings. Create it." }

  - name: the model of one type goes stale
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast"}', values: 1x200 }
      - { series: 'wearcast_model_stale{type="pump"}', values: 0x59 1x140 }
      - { series: 'wearcast_model_stale{type="seal"}', values: 0x200 }
    promql_expr_test:
      - { expr: *firing, eval_time: 90m, exp_samples: [] }
      - { expr: *firing, eval_time: 3h, exp_samples: [{ labels: '{alertname="WearcastModelStale"}', value: 1 }] }

  - name: a notifier takes over from another, and later both vanish
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast"}', values: 1x200 }
      - { series: 'wearcast_notify_active{receiver="mail",instance="a"}', values: 1x20 stale }
      - { series: 'wearcast_notify_active{receiver="mail",instance="b"}', values: 0x21 1x40 stale }
      - { series: 'wearcast_notify_waiting_seconds{receiver="mail",instance="a"}', values: 0+30x20 stale }
      - { series: 'wearcast_notify_missed_total{receiver="mail",instance="a"}', values: 2x20 stale }
    promql_expr_test:
      - { expr: *firing, eval_time: 20m, exp_samples: [] }
      - { expr: *firing, eval_time: 40m, exp_samples: [] }
      - { expr: *firing, eval_time: 3h, exp_samples: [{ labels: '{alertname="WearcastNoNotifier"}', value: 1 }] }

  - name: a notifier that never starts
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast"}', values: 1x20 }
      - { series: 'up{job="wearcast-notifier"}', values: 0x20 }
    promql_expr_test:
      - { expr: *firing, eval_time: 10m, exp_samples: [{ labels: '{alertname="WearcastNoNotifier"}', value: 1 }] }

  - name: one receiver is down, one has a dead address, and nobody sends to a third
    interval: 1m
    input_series:
      - { series: 'up{job="wearcast"}', values: 1x30 }
      - { series: 'wearcast_notify_active{receiver="cmms"}', values: 1x30 }
      - { series: 'wearcast_notify_active{receiver="chat"}', values: 0x30 }
      - { series: 'wearcast_notify_waiting_seconds{receiver="cmms"}', values: 0+60x30 }
      - { series: 'wearcast_notify_missed_total{receiver="mail"}', values: 0x9 1x20 }
    promql_expr_test:
      - expr: count by (alertname, receiver) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="WearcastNotificationsStuck",receiver="cmms"}', value: 1 }
          - { labels: '{alertname="WearcastRecipientMissed",receiver="mail"}', value: 1 }
          - { labels: '{alertname="WearcastNoNotifier",receiver="chat"}', value: 1 }
