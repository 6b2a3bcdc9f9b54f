# Prometheus rules for the peers that are scraped as the job "peercq".
groups:
  - name: peercq
    rules:
      - alert: PeercqDown
        expr: up{job="peercq"} == 0
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: PeercqProblem
        expr: peercq_problems > 0
        for: 10m
        annotations:
          summary: "{{ $labels.instance }} has a problem, which peercq status names."
      - alert: PeercqChecksLate
        expr: histogram_quantile(0.99, rate(peercq_check_lag_seconds_bucket[10m])) > 10
        for: 10m
        annotations:
          summary: "{{ $labels.instance }} starts its reads late. Add a peer."
      - alert: PeercqOutboxStuck
        expr: min_over_time(peercq_outbox_notifications[30m]) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} has had undelivered notifications for half an hour."
