# Run by `promtool test rules`.
rule_files: [rules.yml]
tests:
  - name: a healthy service is quiet
    interval: 1m
    input_series:
      - {series: 'up{job="wakewatch"}', values: 1x200}
      - {series: 'wakewatch_records_total{stage="router"}', values: 0+600x200}
      - {series: 'wakewatch_ready', values: 1x200}
      - {series: 'wakewatch_blind', values: 0x200}
      - {series: 'wakewatch_feed_ready', values: 1x200}
      - {series: 'wakewatch_server_up{server="redis"}', values: 1x200}
      - {series: 'wakewatch_lag_records{stage="router"}', values: 100x200}
      - {series: 'wakewatch_losses_total{cause="state_missing"}', values: 0x200}
      - {series: 'wakewatch_partition_count_mismatch', values: 0x200}
      - {series: 'wakewatch_fenced_total', values: 0x170 1x30}
      - {series: 'wakewatch_model_loads_total{outcome="refused"}', values: 0x200}
      - {series: 'wakewatch_reports_total', values: 0+600x200}
      - {series: 'wakewatch_rejected_lines_total', values: 0+3x200}
      - {series: 'wakewatch_under_way_seconds_total', values: 0+36000x200}
      - {series: 'wakewatch_alert_events_total{state="raised", severity="warning"}', values: 0+0.1x200}
    promql_expr_test:
      - eval_time: 3h
        expr: &firing group by (alertname) (ALERTS{alertstate="firing"})
        exp_samples: []
  - name: each fault fires its rule
    interval: 1m
    input_series:
      - {series: 'up{job="wakewatch"}', values: 1x200}
      - {series: 'wakewatch_records_total{stage="router"}', values: 0+600x200}
      - {series: 'wakewatch_ready', values: 0x200}
      - {series: 'wakewatch_feed_ready', values: 0x200}
      - {series: 'wakewatch_notice_delay_seconds', values: 0+60x200}
      - {series: 'wakewatch_server_up{server="redis"}', values: 0x200}
      - {series: 'wakewatch_lag_records{stage="router"}', values: 1000x200}
      - {series: 'wakewatch_losses_total{cause="state_missing"}', values: 0x170 1x30}
      - {series: 'wakewatch_partition_count_mismatch', values: 1x200}
      - {series: 'wakewatch_fenced_total', values: 0+1x200}
      - {series: 'wakewatch_model_loads_total{outcome="refused"}', values: 0x170 1x30}
      - {series: 'wakewatch_reports_total', values: 0+600x200}
      - {series: 'wakewatch_rejected_lines_total', values: 0+100x200}
      - {series: 'wakewatch_under_way_seconds_total', values: 0+36000x200}
      - {series: 'wakewatch_alert_events_total{state="raised", severity="warning"}', values: 0+1x200}
    promql_expr_test:
      - eval_time: 3h
        expr: *firing
        exp_samples:
          - {labels: '{alertname="WakewatchNotReady"}', value: 1}
          - {labels: '{alertname="WakewatchFeedNotReady"}', value: 1}
          - {labels: '{alertname="WakewatchServerUnreachable"}', value: 1}
          - {labels: '{alertname="WakewatchFallingBehind"}', value: 1}
          - {labels: '{alertname="WakewatchDataLost"}', value: 1}
          - {labels: '{alertname="WakewatchPartitionsChanged"}', value: 1}
          - {labels: '{alertname="WakewatchWorkersFenced"}', value: 1}
          - {labels: '{alertname="WakewatchModelRefused"}', value: 1}
          - {labels: '{alertname="WakewatchManyRejectedLines"}', value: 1}
          - {labels: '{alertname="WakewatchNoticesStuck"}', value: 1}
          - {labels: '{alertname="WakewatchNoisy"}', value: 1}
  - name: the input stops, and then the service
    interval: 1m
    input_series:
      - {series: 'up{job="wakewatch"}', values: 1x60 0x60}
      - {series: 'wakewatch_records_total{stage="router"}', values: 0+600x20 12000x40}
    promql_expr_test:
      - eval_time: 25m
        expr: *firing
        exp_samples: []
      - eval_time: 50m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="WakewatchNoInput"}', value: 1}
      - eval_time: 90m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="WakewatchNoInput"}', value: 1}
          - {labels: '{alertname="WakewatchDown"}', value: 1}
  - name: blindness fires at the first scrape that shows it
    interval: 15s
    input_series:
      - {series: 'up{job="wakewatch"}', values: 1x20}
      - {series: 'wakewatch_records_total{stage="router"}', values: 0+150x20}
      - {series: 'wakewatch_blind{instance="a"}', values: 0x7 1x12}
      - {series: 'wakewatch_blind{instance="b"}', values: 0x20}
    promql_expr_test:
      - eval_time: 1m
        expr: *firing
        exp_samples: []
      - eval_time: 2m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="WakewatchBlind"}', value: 1}
  - name: a loss before the first scrape
    interval: 1m
    input_series:
      - {series: 'up{job="wakewatch"}', values: 1x200}
      - {series: 'wakewatch_records_total{stage="router"}', values: 0+600x200}
      - {series: 'wakewatch_losses_total{cause="state_missing"}', values: 1x60}
      - {series: 'process_start_time_seconds{job="wakewatch"}', values: 0x60}
    promql_expr_test:
      - eval_time: 5m
        expr: *firing
        exp_samples:
          - {labels: '{alertname="WakewatchDataLost"}', value: 1}
      - eval_time: 30m
        expr: *firing
        exp_samples: []
