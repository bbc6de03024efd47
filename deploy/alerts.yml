# Prometheus alert rules. They expect the guard to be scraped as job "cellguard".
groups:
  - name: cellguard
    rules:
      - alert: CellguardDown
        expr: up{job="cellguard"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: The guard at {{ $labels.instance }} does not answer.
          description: Run `systemctl status cellguard` on its machine.

      - alert: CellguardHung
        expr: cellguard_heartbeat_age_seconds > 15
        labels: { severity: critical }
        annotations:
          summary: The guard at {{ $labels.instance }} sends no heartbeats.
          description: Run `systemctl restart cellguard` on its machine, then reset.

      - alert: CellguardFault
        expr: increase(cellguard_stops_total{cause="guard_fault"}[15m]) > 0
        labels: { severity: critical }
        annotations:
          summary: The guard at {{ $labels.instance }} failed or stalled.
          description: Read its log, and check there that it runs at real-time priority.

      - alert: CellguardRobotsTooClose
        expr: increase(cellguard_stops_total{cause=~"separation|zone"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: The cell at {{ $labels.instance }} was stopped for {{ $labels.cause }}.
          description: Run `cellguard replay` on the recording to see how it came about.

      - alert: CellguardStopped
        expr: cellguard_permit == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The cell at {{ $labels.instance }} has been stopped for 10 minutes.
          description: Run `cellguard status` to see what prevents a reset.

      - alert: CellguardPosesLate
        expr: >
          cellguard_pose_age_seconds > ignoring (robot) group_left cellguard_stale_after_seconds / 2
          unless cellguard_excluded == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The poses of {{ $labels.robot }} are late or missing.
          description: Run `cellguard doctor` to check its link.

      - alert: CellguardLoopSlow
        expr: histogram_quantile(0.99, rate(cellguard_loop_latency_seconds_bucket[5m])) > 0.025
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The guard at {{ $labels.instance }} is close to stalling.
          description: Move other work off its machine.

      - alert: CellguardNearMisses
        expr: increase(cellguard_warnings_total[1h]) > 10
        labels: { severity: info }
        annotations:
          summary: The cell at {{ $labels.instance }} had over 10 near misses in an hour.
          description: Plan with more extra clearance (`--margin`).

      - alert: CellguardRobotExcluded
        expr: cellguard_excluded == 1
        for: 8h
        labels: { severity: info }
        annotations:
          summary: Robot {{ $labels.robot }} has been out of service for 8 hours.
          description: Once it is repaired, stop the cell and run `cellguard include`.
