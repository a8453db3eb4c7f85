# Prometheus alert rules for `dueline watch --port`.
groups:
  - name: dueline
    rules:
      - alert: DuelineFailuresPersist
        expr: dueline_alarm == 1
        labels:
          severity: ticket
        annotations:
          summary: Failures keep exceeding the budget
          description: >-
            The evidence on {{ $labels.instance }} has passed its threshold. Audit the task log
            to see when the rate changed and which tasks fail.

      - alert: DuelineFastBurn
        expr: >-
          (dueline_burn_rate{window="1h"} > 14.4
            and ignoring (window) dueline_burn_rate{window="5m"} > 14.4)
          or ignoring (window)
          (dueline_burn_rate{window="6h"} > 6
            and ignoring (window) dueline_burn_rate{window="30m"} > 6)
        labels:
          severity: page
        annotations:
          summary: Tasks are failing fast
          description: >-
            Over the last {{ $labels.window }}, tasks on {{ $labels.instance }} failed at
            {{ $value | printf "%.1f" }} times the budget. One burst is enough to fire this.

      - alert: DuelineSlowBurn
        expr: >-
          (dueline_burn_rate{window="1d"} > 3
            and ignoring (window) dueline_burn_rate{window="2h"} > 3)
          or ignoring (window)
          (dueline_burn_rate{window="3d"} > 1
            and ignoring (window) dueline_burn_rate{window="6h"} > 1)
        labels:
          severity: ticket
        annotations:
          summary: The failure budget is being used up
          description: >-
            Over the last {{ $labels.window }}, tasks on {{ $labels.instance }} failed at
            {{ $value | printf "%.1f" }} times the budget.

      - alert: DuelineFeedStale
        expr: dueline_stale == 1
        for: 1m
        labels:
          severity: page
        annotations:
          summary: No events are reaching the watch
          description: >-
            The feed of {{ $labels.instance }} is silent, so its figures say nothing of the
            system's health.

      - alert: DuelineWatchDown
        expr: (max_over_time(dueline_stale[1h]) unless dueline_stale) or absent(dueline_stale)
        for: 5m
        labels:
          severity: page
        annotations:
          summary: A watch is not being scraped
          description: Nothing will report failures until it is back.

      - alert: DuelineEventsLost
        expr: >-
          increase(dueline_bad_lines_total[15m]) > 0
          or increase(dueline_ignored_events_total{reason="late"}[15m]) > 0
        labels:
          severity: ticket
        annotations:
          summary: Events are unreadable or too late to count
          description: >-
            The counts of {{ $labels.instance }} may be off. The watch prints bad lines on its
            standard error. For late events, raise --tolerance.
