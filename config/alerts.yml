groups:
  - name: koine
    rules:
      - alert: KoineDown
        expr: up{job="koine"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped. It is down, or it refuses the metrics token."

      - alert: KoineStoreDown
        expr: koine_store_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach its store. Stored keys and keys with a budget get 503."

      - alert: KoineHighErrorRate
        expr: sum(rate(koine_requests_total{status=~"5.."}[5m])) / sum(rate(koine_requests_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail with a 5xx."

      - alert: KoineBreakerOpen
        expr: max by (provider, model) (koine_breaker_open) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.provider }}:{{ $labels.model }} keeps failing, and its breaker is open."

      - alert: KoineProviderKeyRefused
        expr: sum by (provider) (rate(koine_upstream_attempts_total{outcome=~"bad_credential|denied"}[10m])) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.provider }} refuses one of Koine's credentials."

      - alert: KoineProviderThrottling
        expr: |
          sum by (provider) (rate(koine_upstream_attempts_total{outcome="throttled"}[5m]))
            / sum by (provider) (rate(koine_upstream_attempts_total[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.provider }} answers {{ $value | humanizePercentage }} of calls with 429."

      - alert: KoineSlowFirstToken
        expr: histogram_quantile(0.95, sum by (provider, model, le) (rate(koine_time_to_first_token_seconds_bucket[10m]))) > 30
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One stream in twenty from {{ $labels.provider }}:{{ $labels.model }} takes over 30 s to begin."

      - alert: KoineToolFailing
        expr: |
          sum by (tool) (rate(koine_tool_calls_total{outcome=~"error|timeout|invalid_result"}[10m]))
            / sum by (tool) (rate(koine_tool_calls_total[10m])) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of calls to {{ $labels.tool }} fail."

      - alert: KoineBudgetRunningOut
        expr: |
          min by (key) (koine_budget_remaining_usd) > 0
            < sum by (key) (increase(koine_cost_usd_total[1h]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The key {{ $labels.key }} has less budget left than it spent in the last hour."

      - alert: KoineBudgetSpent
        expr: min by (key) (koine_budget_remaining_usd) == 0
        labels: { severity: warning }
        annotations:
          summary: "The key {{ $labels.key }} has spent its budget, and gets 402."

      - alert: KoineUnpricedModel
        expr: sum by (provider, model) (rate(koine_unpriced_requests_total[1h])) > 0
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.provider }}:{{ $labels.model }} has no price, so spend is understated. Add it to catalog."
