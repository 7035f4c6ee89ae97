# For `promtool test rules`. Each check lists every alert that fires at that time. Samples are a minute apart.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a healthy service with an idle workshop and a busy one
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x600}
      - {series: 'nowait_window_seconds', values: 7200x600}
      - {series: 'up{job="pods", instance="another program"}', values: 0x600}
      - {series: 'nowait_revision_age_seconds{workshop="idle"}', values: 0+60x600}
      - {series: 'nowait_open_orders{workshop="idle"}', values: 0x600}
      - {series: 'nowait_revision_age_seconds{workshop="east"}', values: 7200x600}
      - {series: 'nowait_open_orders{workshop="east"}', values: 2x600}
      - {series: 'nowait_late_orders{workshop="east"}', values: 2x600}
      - {series: 'nowait_on_time_ratio{workshop="east"}', values: 0x600}
      - {series: 'nowait_machine_down{workshop="east", machine="spare"}', values: 1x600}
      - {series: 'nowait_machine_backlog_seconds{workshop="east", machine="spare"}', values: 0x600}
      - {series: 'nowait_solver_runs_total{outcome="interrupted"}', values: 0+9x600}
      - {series: 'nowait_rejections_total{cause="field"}', values: 7x600}
      - {series: 'nowait_response_seconds_bucket{le="0.25"}', values: 0+10x600}
      - {series: 'nowait_response_seconds_bucket{le="+Inf"}', values: 0+10x600}
    promql_expr_test:
      - {expr: &firing 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 9h, exp_samples: []}

  - name: the service goes away
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x10 stale}
    promql_expr_test:
      - {expr: *firing, eval_time: 12m, exp_samples: []}
      - expr: *firing
        eval_time: 14m
        exp_samples:
          - {labels: '{alertname="NowaitDown"}', value: 1}

  - name: the brokers go away
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x10 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 14m, exp_samples: []}
      - expr: *firing
        eval_time: 17m
        exp_samples:
          - {labels: '{alertname="NowaitNotReady"}', value: 1}

  - name: no window follows the last
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_window_seconds', values: 1800x30}
      - {series: 'nowait_revision_age_seconds{workshop="east"}', values: 1800+60x30}
      - {series: 'nowait_open_orders{workshop="east"}', values: 5x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 12m, exp_samples: []}
      - expr: *firing
        eval_time: 17m
        exp_samples:
          - {labels: '{alertname="NowaitPlanStale"}', value: 1}

  - name: lag builds up over two topics
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_consumer_lag_records{topic="orders"}', values: 600x30}
      - {series: 'nowait_consumer_lag_records{topic="machine-status"}', values: 600x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {labels: '{alertname="NowaitFallingBehind"}', value: 1}

  - name: half of the answers take seconds
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_response_seconds_bucket{le="2.5"}', values: 0+5x30}
      - {series: 'nowait_response_seconds_bucket{le="5"}', values: 0+10x30}
      - {series: 'nowait_response_seconds_bucket{le="+Inf"}', values: 0+10x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="NowaitSlowAnswers"}', value: 1}

  - name: one reconnection, and later many
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x40}
      - {series: 'nowait_transport_failures_total', values: 0x5 1x20 2+1x14}
    promql_expr_test:
      - {expr: *firing, eval_time: 15m, exp_samples: []}
      - expr: *firing
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="NowaitReconnecting"}', value: 1}

  - name: one worker dies, and later many
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x40}
      - {series: 'nowait_solver_runs_total{outcome="died"}', values: 0x5 1x20 2+1x14}
    promql_expr_test:
      - {expr: *firing, eval_time: 15m, exp_samples: []}
      - expr: *firing
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="NowaitWorkersFailing"}', value: 1}

  - name: a bug refuses an event
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x40}
      - {series: 'nowait_internal_errors_total', values: 0x5 1x35}
      - {series: 'nowait_rejections_total{cause="internal"}', values: 0x5 1x35}
    promql_expr_test:
      - {expr: *firing, eval_time: 4m, exp_samples: []}
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="NowaitInternalErrors"}', value: 1}
          - {labels: '{alertname="NowaitEventsRefused"}', value: 1}
      - {expr: *firing, eval_time: 30m, exp_samples: []}

  - name: an order stays blocked
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_blocked_orders{workshop="east"}', values: 1x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {labels: '{alertname="NowaitOrdersBlocked"}', value: 1}

  - name: half of the orders are late
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x90}
      - {series: 'nowait_on_time_ratio{workshop="east"}', values: 0.5x90}
      - {series: 'nowait_late_orders{workshop="east"}', values: 5x90}
    promql_expr_test:
      - {expr: *firing, eval_time: 59m, exp_samples: []}
      - expr: *firing
        eval_time: 61m
        exp_samples:
          - {labels: '{alertname="NowaitManyOrdersLate"}', value: 1}

  - name: a no-wait edge breaks
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x10}
      - {series: 'nowait_broken_no_wait_edges{workshop="east"}', values: 0x4 1x5}
    promql_expr_test:
      - {expr: *firing, eval_time: 3m, exp_samples: []}
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="NowaitNoWaitBroken"}', value: 1}

  - name: work waits for a machine that stays down
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x500}
      - {series: 'nowait_machine_down{workshop="east", machine="saw"}', values: 1x500}
      - {series: 'nowait_machine_backlog_seconds{workshop="east", machine="saw"}', values: 3600x500}
    promql_expr_test:
      - {expr: *firing, eval_time: 7h, exp_samples: []}
      - expr: *firing
        eval_time: 8h5m
        exp_samples:
          - {labels: '{alertname="NowaitMachineLongDown"}', value: 1}

  - name: exports are refused for an hour
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x90}
      - {series: 'nowait_sync_faults{workshop="east"}', values: 0x4 2x80}
      - {series: 'nowait_sync_age_seconds{workshop="east"}', values: 0+60x90}
      - {series: 'nowait_sync_interval_seconds{workshop="east"}', values: 900x90}
    promql_expr_test:
      - {expr: *firing, eval_time: 3m, exp_samples: []}
      - expr: *firing
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="NowaitSyncRefused"}', value: 1}
      - expr: *firing
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="NowaitSyncRefused"}', value: 1}
          - {labels: '{alertname="NowaitSyncStale"}', value: 1}

  - name: one of two instances goes away
    interval: 1m
    input_series:
      - {series: 'nowait_ready{job="pods", instance="a"}', values: 1x30}
      - {series: 'up{job="pods", instance="a"}', values: 1x30}
      - {series: 'nowait_ready{job="pods", instance="b"}', values: 1x10 stale}
      - {series: 'up{job="pods", instance="b"}', values: 1x10 0x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 12m, exp_samples: []}
      - expr: *firing
        eval_time: 14m
        exp_samples:
          - {labels: '{alertname="NowaitDown"}', value: 1}

  - name: the only instance never answers
    interval: 1m
    input_series:
      - {series: 'up{job="nowait", instance="a"}', values: 0x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 1m, exp_samples: []}
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="NowaitDown"}', value: 1}

  - name: one workshop hangs, and another is slow again and again
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_waiting_seconds{workshop="east"}', values: 0x9 40x9}
      - {series: 'nowait_stalls_total{workshop="west"}', values: 0x3 1x6 2x9}
    promql_expr_test:
      - {expr: *firing, eval_time: 8m, exp_samples: []}
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="NowaitWorkshopStalled"}', value: 2}

  - name: the clock jumps between two scrapes
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_clock_offset_seconds', values: 0x30}
      - {series: 'nowait_clock_jumps_total', values: 0x9 1x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {labels: '{alertname="NowaitClockJumped"}', value: 1}

  - name: a plan lies a year ahead
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_clock_lead_seconds{workshop="east"}', values: 250x9 31536000x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 11m, exp_samples: []}
      - expr: *firing
        eval_time: 13m
        exp_samples:
          - {labels: '{alertname="NowaitPlanAhead"}', value: 1}

  - name: two installations have a workshop of the same name
    interval: 1m
    input_series:
      - {series: 'nowait_ready', values: 1x30}
      - {series: 'nowait_blocked_orders{job="north", workshop="default"}', values: 1x30}
      - {series: 'nowait_blocked_orders{job="south", workshop="default"}', values: 1x30}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m, exp_samples: []}
      - expr: *firing
        eval_time: 11m
        exp_samples:
          - {labels: '{alertname="NowaitOrdersBlocked"}', value: 2}
