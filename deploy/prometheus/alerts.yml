# `team` routes an alert: operators look after the service, and planners after the plant.
groups:
  - name: nowait-service
    rules:
      - alert: NowaitDown
        # A job may also scrape other programs, so an instance is known by its job's name or by its past.
        expr: >-
          up{job=~".*nowait.*"} == 0
          or (up == 0 and on (job, instance) last_over_time(nowait_ready[1d]))
          or (absent(nowait_ready) unless on () up{job=~".*nowait.*"} == 0)
        for: 2m
        labels: {severity: critical, team: operators}
        annotations:
          summary: '{{ or $labels.instance "nowait" }} does not answer.'
          action: Start it and read its log; if it runs, check the scrape's address and token.

      - alert: NowaitNotReady
        expr: nowait_ready == 0
        for: 5m
        labels: {severity: critical, team: operators}
        annotations:
          summary: "{{ $labels.instance }} runs, but takes no events."
          action: GET /readyz gives the reason. Most often the disk is full, or the brokers are out of reach.

      - alert: NowaitPlanStale
        expr: >-
          nowait_revision_age_seconds > on (job, instance) group_left () (nowait_window_seconds + 600)
          and nowait_open_orders > 0
        for: 5m
        labels: {severity: critical, team: operators}
        annotations:
          summary: Workshop {{ $labels.workshop }} has open orders, but its window ended with no new revision.
          action: The floor is running out of dispatched work. Read the instance's log, then restart it.

      - alert: NowaitFallingBehind
        expr: sum by (job, instance) (nowait_consumer_lag_records) > 1000
        for: 10m
        labels: {severity: warning, team: operators}
        annotations:
          summary: Over 1,000 events wait for {{ $labels.instance }}.
          action: Look for a producer that floods the topics; else give it more CPU, or add an instance.

      - alert: NowaitSlowAnswers
        expr: >-
          histogram_quantile(0.9, sum by (job, instance, le) (rate(nowait_response_seconds_bucket[10m]))) > 2.5
        for: 10m
        labels: {severity: warning, team: operators}
        annotations:
          summary: One answer in ten from {{ $labels.instance }} takes over 2.5 seconds.
          action: If commit time is high, look at the brokers; if planning is always under way, add CPU or lower --workers.

      - alert: NowaitWorkshopStalled
        expr: max by (job, workshop) (nowait_waiting_seconds > 10 or increase(nowait_stalls_total[15m]) > 1.5)
        labels: {severity: warning, team: operators}
        annotations:
          summary: Workshop {{ $labels.workshop }} waits long for its answers.
          action: Look at its size and its last events. Close the orders that are done, or divide it into workshops.

      - alert: NowaitClockJumped
        expr: max by (job, instance) (nowait_clock_offset_seconds != 0 or increase(nowait_clock_jumps_total[1h]) > 0)
        labels: {severity: warning, team: operators}
        annotations:
          summary: The clock of {{ $labels.instance }} has jumped. The service holds back before it follows.
          action: Set the host's clock right. If it is right, restart the service to have it followed at once.

      - alert: NowaitPlanAhead
        expr: max by (job, workshop) (nowait_clock_lead_seconds) > 600
        for: 2m
        labels: {severity: critical, team: operators}
        annotations:
          summary: The plan of workshop {{ $labels.workshop }} lies in the future.
          action: Check the host's clock. If that is right and the plan does not come back by itself, restore a backup.

      - alert: NowaitReconnecting
        expr: increase(nowait_transport_failures_total[15m]) > 3
        labels: {severity: warning, team: operators}
        annotations:
          summary: "{{ $labels.instance }} keeps losing its connection to Kafka."
          action: Check the brokers and the network, and that no two instances share an --instance-id.

      - alert: NowaitWorkersFailing
        expr: sum by (job, instance) (increase(nowait_solver_runs_total{outcome=~"died|overran"}[30m])) > 3
        labels: {severity: warning, team: operators}
        annotations:
          summary: Solver workers of {{ $labels.instance }} keep dying or overrunning. Plans stay valid, but improve less.
          action: Look for out-of-memory kills and CPU throttling; raise the limits or lower --workers.

      - alert: NowaitInternalErrors
        expr: increase(nowait_internal_errors_total[15m]) > 0
        labels: {severity: warning, team: operators}
        annotations:
          summary: An event or a timer has tripped a bug in {{ $labels.instance }}.
          action: Keep the traceback from its log and the events from `nowait record`, and report them.

      - alert: NowaitEventsRefused
        expr: sum by (job, cause) (increase(nowait_rejections_total[15m])) > 0
        labels: {severity: warning, team: operators}
        annotations:
          summary: Events were refused with the cause {{ $labels.cause }}, and are in no plan.
          action: The topic `rejected` has each with its reason. Mend the sender, and send them again.

  - name: nowait-plant
    rules:
      - alert: NowaitOrdersBlocked
        expr: max by (job, workshop) (nowait_blocked_orders) > 0
        for: 10m
        labels: {severity: warning, team: planners}
        annotations:
          summary: Workshop {{ $labels.workshop }} has orders that cannot be planned.
          action: The page gives each one's cause. Order the stock, lengthen a shift, or give the work another machine.

      - alert: NowaitManyOrdersLate
        expr: max by (job, workshop) (nowait_on_time_ratio < 0.7 and nowait_late_orders >= 3)
        for: 1h
        labels: {severity: warning, team: planners}
        annotations:
          summary: Under 70% of the open orders of workshop {{ $labels.workshop }} are planned on time.
          action: Click a late order on the page to see what it waits for. Add hours there, or agree new due dates.

      - alert: NowaitSyncRefused
        expr: max by (job, workshop) (nowait_sync_faults) > 0
        labels: {severity: warning, team: planners}
        annotations:
          summary: The last sync of workshop {{ $labels.workshop }} failed, so the plan or the ERP is behind.
          action: The page shows the faults. Mend the export, or run `nowait sync --force` once if it is right.

      - alert: NowaitSyncStale
        # Without a timer, four days allow for a long weekend.
        expr: >-
          max by (job, workshop) (nowait_sync_age_seconds > 4 * 86400
          or nowait_sync_age_seconds > 3 * (nowait_sync_interval_seconds > 0) + 600)
        labels: {severity: warning, team: operators}
        annotations:
          summary: Workshop {{ $labels.workshop }} has not been brought in step with the ERP for too long.
          action: See whether `nowait sync` still runs, and read its log.

      - alert: NowaitNoWaitBroken
        expr: max by (job, workshop) (nowait_broken_no_wait_edges) > 0
        labels: {severity: warning, team: planners}
        annotations:
          summary: A part in workshop {{ $labels.workshop }} waits where it must not.
          action: The schedule's `broken_no_wait` names it. Inspect it, and report `operation.failed` if it is spoilt.

      - alert: NowaitMachineLongDown
        expr: max by (job, workshop, machine) (nowait_machine_down == 1 and nowait_machine_backlog_seconds > 0)
        for: 8h
        labels: {severity: warning, team: planners}
        annotations:
          summary: Work has waited 8 hours for machine {{ $labels.machine }} in workshop {{ $labels.workshop }}.
          action: If it runs again, send `machine.up`; if not, send `machine.down` with a realistic `until`.
