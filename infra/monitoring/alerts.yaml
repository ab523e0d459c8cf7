# Prometheus alert rules. Scrape every role under the job name tripics.
groups:
  - name: tripics
    rules:
      - alert: TripicsRoleDown
        expr: up{job="tripics"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: "Start it again, and read the end of its log."
      - alert: TripicsRoleNotReady
        expr: tripics_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write or make progress"
          description: "Its /readyz gives the cause."
      - alert: TripicsRecordsLost
        expr: sum by (stage) (increase(tripics_lost_records_total[15m])) > 0
        for: 0m
        labels: {severity: critical}
        annotations:
          summary: "Queries were deleted before the {{ $labels.stage }} answered them"
          description: "Lengthen the topics' retention, or run more of the role. The log has records_lost."
      - alert: TripicsBacklogStuck
        expr: sum by (stage) (tripics_lag_records) > 0 unless sum by (stage) (rate(tripics_outcomes_total[5m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.stage }} has a backlog and answers nothing"
          description: "See its /readyz and its log."
      - alert: TripicsQueriesWaitLong
        expr: histogram_quantile(0.95, sum by (stage, le) (rate(tripics_wait_seconds_bucket[5m]))) > 30
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Queries wait over 30 s for the {{ $labels.stage }}"
          description: "Run more of the role, up to one for each partition."
      - alert: TripicsDeadLetters
        expr: sum by (stage) (increase(tripics_outcomes_total{outcome="dead_letter"}[15m])) > 0
        for: 0m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.stage }} could not process some records"
          description: "Run: tripics dead-letters list"
      - alert: TripicsProviderFailing
        expr: sum by (provider) (rate(tripics_provider_seconds_count{outcome="failed"}[10m])) / sum by (provider) (rate(tripics_provider_seconds_count[10m])) > 0.2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.provider }} fails for over a fifth of the queries"
          description: "Check its key and quota. The log has provider_failed."
      - alert: TripicsWorkersLost
        expr: increase(tripics_workers_lost_total[15m]) > 3
        for: 0m
        labels: {severity: warning}
        annotations:
          summary: "Planner workers keep dying on {{ $labels.instance }}"
          description: "Check worker_megabytes, and the machine's memory."
      - alert: TripicsAgentErrors
        expr: sum(rate(tripics_http_responses_total{status=~"5..", route=~"/v1/.*"}[5m])) / sum(rate(tripics_http_responses_total{route=~"/v1/.*"}[5m])) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the API's replies are errors"
          description: "See the agent's /readyz, and compare its pending queries with most_pending."
