# For one deployment, whose workers are each scraped under the job "wakewatch", and its feeds under another.
# docs/operations.md says what to do.
groups:
  - name: wakewatch
    rules:
      - alert: WakewatchDown
        expr: absent(up{job="wakewatch"} == 1)
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "No worker answers: ships are not being watched"}

      - alert: WakewatchBlind
        # The workers have already waited for stream.blind_after_s.
        expr: max(wakewatch_blind) == 1
        labels: {severity: critical}
        annotations: {summary: "Reports do not reach the detectors, or alerts cannot leave; /readyz says why"}

      - alert: WakewatchFeedNotReady
        expr: wakewatch_feed_ready == 0
        for: 15s
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} passes nothing to Kafka; its /readyz says why"}

      - alert: WakewatchNotReady
        expr: wakewatch_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is not ready; /readyz says why"}

      - alert: WakewatchServerUnreachable
        expr: max by (server) (wakewatch_server_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No worker reaches {{ $labels.server }}"}

      - alert: WakewatchNoInput
        expr: sum(rate(wakewatch_records_total{stage="router"}[10m])) == 0 or absent(wakewatch_records_total{stage="router"})
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The router has read nothing for 15 minutes"}

      - alert: WakewatchFallingBehind
        # Seconds of work that wait, at the recent rate.
        expr: sum by (stage) (wakewatch_lag_records) / sum by (stage) (rate(wakewatch_records_total[5m])) > 60
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.stage }} stage is over a minute behind"}

      - alert: WakewatchDataLost
        # A loss found at start-up comes before the first scrape, where `increase` cannot see it.
        expr: >-
          sum by (cause) (increase(wakewatch_losses_total[15m]) > 0
          or wakewatch_losses_total > 0 and on (instance) time() - process_start_time_seconds{job="wakewatch"} < 900)
        labels: {severity: critical}
        annotations: {summary: "State or input was lost: {{ $labels.cause }}"}

      - alert: WakewatchPartitionsChanged
        expr: max(wakewatch_partition_count_mismatch) == 1
        labels: {severity: warning}
        annotations: {summary: "The report topic's partition count differs from the stored state's"}

      - alert: WakewatchWorkersFenced
        expr: sum(increase(wakewatch_fenced_total[30m])) > 3
        labels: {severity: warning}
        annotations: {summary: "Workers keep losing their partitions in the middle of a batch"}

      - alert: WakewatchModelRefused
        expr: sum(increase(wakewatch_model_loads_total{outcome="refused"}[1h])) > 0
        labels: {severity: warning}
        annotations: {summary: "A new model file was refused, and the old model is still in use"}

      - alert: WakewatchManyRejectedLines
        expr: sum(rate(wakewatch_rejected_lines_total[15m])) > 0.1 * sum(rate(wakewatch_reports_total[15m]))
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "More than one line is rejected for every ten positions"}

      - alert: WakewatchNoticesStuck
        expr: wakewatch_notice_delay_seconds > 300 or increase(wakewatch_notices_total{outcome=~"refused|missed"}[1h]) > 0
        labels: {severity: warning}
        annotations: {summary: "Notices do not reach {{ $labels.destination }}"}

      - alert: WakewatchNoisy
        # Three times the default budget of 5 per 1,000 vessel-hours, once there is enough traffic to tell.
        expr: >-
          sum(increase(wakewatch_alert_events_total{state="raised", severity!="info"}[1d]))
          / (sum(increase(wakewatch_under_way_seconds_total[1d])) / 3600 > 300) * 1000 > 15
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "Operators get over three times the budgeted number of alerts"}
