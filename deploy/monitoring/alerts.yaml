groups:
  - name: wearcast
    rules:
      - alert: WearcastNoWorker
        expr: absent(up{job="wearcast"} == 1)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No worker answers, so downtimes get no advice. Start one; the readings wait in Kafka.

      - alert: WearcastTickStalled
        expr: max(wearcast_tick_waiting_seconds) > 300
        labels: { severity: critical }
        annotations:
          summary: A downtime has waited five minutes for earlier readings. `wearcast status` says which are behind.

      - alert: WearcastSourceInTrouble
        expr: max by (topic, cause, remedy) (wearcast_source_trouble) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The source {{ $labels.topic }} cannot be read, so advice may lack readings. {{ $labels.remedy }}

      # Not increase(): a worker finds the loss as it starts, before its first scrape.
      - alert: WearcastInputLost
        expr: sum(wearcast_lost_records_total) > 0
        labels: { severity: critical }
        annotations:
          summary: Kafka deleted readings before they were read, so damage may be too low. Raise the retention.

      - alert: WearcastFallingBehind
        expr: sum(wearcast_lag_records) > 100000 and deriv(sum(wearcast_lag_records)[10m:1m]) >= 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The lag is large and not shrinking. Add workers, up to one a partition.

      - alert: WearcastNoReadings
        expr: sum(increase(wearcast_readings_total[6h])) == 0 and sum(wearcast_components) > 0
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: No reading has come for twelve hours. Check the producers, or lengthen this rule for slow fleets.

      - alert: WearcastManyRejections
        expr: sum(rate(wearcast_rejections_total[15m])) > 0.01 * sum(rate(wearcast_readings_total[15m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: More than one input in a hundred is rejected. `wearcast rejected` says why.

      - alert: WearcastUnconfiguredComponents
        expr: sum(wearcast_unconfigured_components) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Some components get no advice because their type has left the configuration. Put it back.

      - alert: WearcastComponentFailed
        expr: sum(increase(wearcast_advisories_total{action="failed"}[15m])) > 0
        labels: { severity: info }
        annotations:
          summary: A component is past its threshold. The dashboard lists it first.

      - alert: WearcastModelStale
        expr: max by (type) (wearcast_model_stale) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Parts no longer wear or fail as their model expects. `wearcast review` gives the command that refits.

      # Not absent(), since a plant need have no notifier. One that has vanished from DNS is missed for a week.
      - alert: WearcastNoNotifier
        expr: >-
          max by (receiver) (wearcast_notify_active) == 0
          or (count(up{job="wearcast-notifier"}) or count(last_over_time(wearcast_notify_active[7d])))
          unless count(wearcast_notify_active)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No notifier is sending, so nobody hears of failures or downtimes. Start one, or read its log.

      - alert: WearcastNotificationsStuck
        expr: max by (receiver) (wearcast_notify_waiting_seconds) > 900
        labels: { severity: critical }
        annotations:
          summary: A receiver's messages have waited for fifteen minutes. The notifier's log says why.

      - alert: WearcastRecipientMissed
        expr: sum by (receiver) (increase(wearcast_notify_missed_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: A message reached only some of its recipients. The notifier's log names the others.
