# Prometheus alert rules for timeshare. The thresholds are starting points; see docs/observing.md.
groups:
  - name: timeshare
    rules:
      # Slowdown leaves out time parked on I/O. Jobs under 100 us are left out too, because one
      # wake-up is many times their size.
      - alert: TimeshareShortJobsSlow
        expr: |
          histogram_quantile(0.99, sum by (job, scheduler, class, le) (
            rate(timeshare_slowdown_ratio_bucket{size=~"0\\.0003|0\\.001"}[5m])
          )) > 50
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Short jobs of class {{ $labels.class }} wait over 50 times their size.
          description: Look for stalls, and for a policy that does not favour young jobs.

      # A stall that is handed off holds nobody up.
      - alert: TimeshareStalls
        expr: |
          sum by (job, scheduler, class) (increase(timeshare_stalls_total[10m])) > 3
            unless sum by (job, scheduler, class) (increase(timeshare_handoffs_total[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: Jobs of class {{ $labels.class }} hold a worker without giving way.
          description: The log names where they were spawned. Turn handoff on, or add checkpoints.

      - alert: TimeshareHandoffsRefused
        expr: sum by (job, scheduler, class) (increase(timeshare_handoffs_refused_total[10m])) > 3
        labels:
          severity: warning
        annotations:
          summary: Short jobs wait behind jobs of class {{ $labels.class }}, for want of a thread.
          description: Raise max_handoffs or the limit on threads, or add checkpoints.

      - alert: TimeshareSaturated
        expr: |
          sum without (level) (rate(timeshare_busy_seconds[5m])) / timeshare_workers > 0.9
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The workers of {{ $labels.instance }} are over 90% busy.
          description: Long jobs are slowed tenfold or more. Add workers or replicas.

      # Each scheduler of a process reports the same throttling.
      - alert: TimeshareThrottled
        expr: max without (scheduler) (rate(timeshare_throttled_seconds[5m])) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The kernel stops {{ $labels.instance }} for over 1% of the time, at its CPU quota.
          description: Short jobs stop too. Set pace_to_quota, or if that is set, raise the quota.

      - alert: TimeshareLevelStarved
        expr: |
          min_over_time(timeshare_ready_jobs[5m]) > 0 and rate(timeshare_busy_seconds[5m]) < 0.001
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Level {{ $labels.level }} of {{ $labels.instance }} has jobs but gets no time.
          description: Give a strict policy a minimum share, or reduce the load.

      - alert: TimeshareRejecting
        expr: |
          sum by (job, scheduler) (rate(timeshare_jobs_rejected_total[5m]))
            > 0.01 * sum by (job, scheduler) (rate(timeshare_jobs_finished_total[5m]))
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Scheduler {{ $labels.scheduler }} rejects over 1 job for each 100 it finishes.
          description: It is overloaded, or jobs name a class that is not declared.

      - alert: TimeshareShedding
        expr: |
          sum by (job, scheduler) (rate(timeshare_jobs_shed_total[5m]))
            > 0.01 * sum by (job, scheduler) (rate(timeshare_jobs_finished_total[5m]))
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Scheduler {{ $labels.scheduler }} sheds over 1 job for each 100 it finishes.
          description: It is overloaded, and throws away work in progress. Add workers or replicas.

      - alert: TimeshareTimingOut
        expr: |
          sum by (job, scheduler, class) (rate(timeshare_jobs_timed_out_total[5m]))
            > 0.01 * sum by (job, scheduler, class) (rate(timeshare_jobs_finished_total[5m]))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Over 1 job of class {{ $labels.class }} times out for each 100 that finish.
          description: If the workers are busy, add more. If not, look at what the jobs wait for.

      # The part after `or` is for a panic before a replica's first scrape, which `increase` cannot see.
      - alert: TimesharePanics
        expr: |
          sum by (job, scheduler, class) (
            increase(timeshare_jobs_panicked_total[10m]) > 0
              or (timeshare_jobs_panicked_total > 0 unless timeshare_jobs_panicked_total offset 10m)
          )
        labels:
          severity: warning
        annotations:
          summary: Jobs of class {{ $labels.class }} have panicked.
          description: The log has each panic's message.
