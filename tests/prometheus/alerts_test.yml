# For `promtool test rules`: every alert fires on a sick replica, and none on a healthy one.
rule_files:
  - ../../monitoring/alerts.yml
tests:
  - interval: 1m
    input_series:
      - { series: 'timeshare_workers{job="sick"}', values: 2x30 }
      - { series: 'timeshare_throttled_seconds{job="sick"}', values: 0+6x30 }
      - { series: 'timeshare_busy_seconds{job="sick",level="0"}', values: 0+118x30 }
      - { series: 'timeshare_busy_seconds{job="sick",level="1"}', values: 7x30 }
      - { series: 'timeshare_ready_jobs{job="sick",level="1"}', values: 3x30 }
      - { series: 'timeshare_jobs_finished_total{job="sick"}', values: 0+1000x30 }
      - { series: 'timeshare_jobs_rejected_total{job="sick"}', values: 0+20x30 }
      - { series: 'timeshare_jobs_timed_out_total{job="sick"}', values: 0+20x30 }
      - { series: 'timeshare_jobs_shed_total{job="sick"}', values: 0+20x30 }
      - { series: 'timeshare_handoffs_total{job="sick"}', values: 0x30 }
      - { series: 'timeshare_handoffs_refused_total{job="sick"}', values: 0+1x30 }
      - { series: 'timeshare_jobs_panicked_total{job="sick"}', values: 0+1x30 }
      - { series: 'timeshare_stalls_total{job="sick"}', values: 0+1x30 }
      - { series: 'timeshare_slowdown_ratio_bucket{job="sick",size="0.001",le="50"}', values: 0+900x30 }
      - { series: 'timeshare_slowdown_ratio_bucket{job="sick",size="0.001",le="100"}', values: 0+1000x30 }
      - { series: 'timeshare_slowdown_ratio_bucket{job="sick",size="0.001",le="+Inf"}', values: 0+1000x30 }

      - { series: 'timeshare_workers{job="well"}', values: 2x30 }
      - { series: 'timeshare_throttled_seconds{job="well"}', values: 0+0.3x30 }
      - { series: 'timeshare_busy_seconds{job="well",level="0"}', values: 0+60x30 }
      - { series: 'timeshare_busy_seconds{job="well",level="1"}', values: 0+30x30 }
      - { series: 'timeshare_busy_seconds{job="well",level="2"}', values: 7x30 }
      - { series: 'timeshare_ready_jobs{job="well",level="1"}', values: 3x30 }
      - { series: 'timeshare_ready_jobs{job="well",level="2"}', values: 0x30 }
      - { series: 'timeshare_jobs_finished_total{job="well"}', values: 0+1000x30 }
      - { series: 'timeshare_jobs_rejected_total{job="well"}', values: 0+5x30 }
      - { series: 'timeshare_jobs_timed_out_total{job="well"}', values: 0+5x30 }
      - { series: 'timeshare_jobs_shed_total{job="well"}', values: 0+5x30 }
      - { series: 'timeshare_handoffs_total{job="well"}', values: 0+100x30 }
      - { series: 'timeshare_handoffs_refused_total{job="well"}', values: 0x15 1x15 }
      - { series: 'timeshare_jobs_panicked_total{job="well"}', values: 1x30 }
      - { series: 'timeshare_stalls_total{job="well"}', values: 0x15 1x15 }
      - { series: 'timeshare_slowdown_ratio_bucket{job="well",size="0.001",le="50"}', values: 0+995x30 }
      - { series: 'timeshare_slowdown_ratio_bucket{job="well",size="0.001",le="100"}', values: 0+1000x30 }
      - { series: 'timeshare_slowdown_ratio_bucket{job="well",size="0.001",le="+Inf"}', values: 0+1000x30 }

      - { series: 'timeshare_stalls_total{job="hands off"}', values: 0+10x30 }
      - { series: 'timeshare_handoffs_total{job="hands off"}', values: 0+100x30 }

      - { series: 'timeshare_jobs_panicked_total{job="first panic"}', values: 0x15 1x15 }
      - { series: 'timeshare_jobs_panicked_total{job="panic before a scrape"}', values: _x15 1x15 }
      - { series: 'timeshare_jobs_panicked_total{job="new"}', values: _x15 0x15 }
    promql_expr_test:
      - expr: count by (alertname, job) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="TimeshareShortJobsSlow",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareStalls",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareSaturated",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareThrottled",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareLevelStarved",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareRejecting",job="sick"}', value: 1 }
          - { labels: '{alertname="TimesharePanics",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareHandoffsRefused",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareShedding",job="sick"}', value: 1 }
          - { labels: '{alertname="TimeshareTimingOut",job="sick"}', value: 1 }
          - { labels: '{alertname="TimesharePanics",job="first panic"}', value: 1 }
          - { labels: '{alertname="TimesharePanics",job="panic before a scrape"}', value: 1 }
