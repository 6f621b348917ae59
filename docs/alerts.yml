# Prometheus alert rules. Each has its page in runbook.md. The job must be named "tapebook".
groups:
  - name: tapebook
    rules:
      - alert: TapebookJournalUnwritable
        expr: tapebook_condition{name="journal_unwritable"} == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: The journal cannot be written, runbook: "runbook.md#journal_unwritable" }
      - alert: TapebookJournalHung
        expr: tapebook_condition{name="journal_hung"} == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: The journal does not answer, runbook: "runbook.md#journal_hung" }
      - alert: TapebookFollowerDown
        expr: tapebook_condition{name="follower_down"} == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: A follower is down, runbook: "runbook.md#follower_down" }
      - alert: TapebookMasterKeyUnusable
        expr: tapebook_condition{name="master_key_unusable"} == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: No API key works, runbook: "runbook.md#master_key_unusable" }
      - alert: TapebookCutOff
        expr: tapebook_condition{name="cut_off"} == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: The node is cut off from its cluster, runbook: "runbook.md#cut_off" }
      - alert: TapebookNoLeader
        expr: tapebook_condition{name="no_leader"} == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: The cluster has no leader, runbook: "runbook.md#no_leader" }
      - alert: TapebookNatsFull
        expr: tapebook_condition{name="nats_full"} == 1
        for: 30s
        labels: { severity: critical }
        annotations: { summary: NATS has no room, runbook: "runbook.md#nats_full" }
      - alert: TapebookJournalAhead
        expr: tapebook_condition{name="journal_ahead"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: The journal is ahead of the clock, runbook: "runbook.md#journal_ahead" }
      - alert: TapebookClockStepped
        expr: tapebook_condition{name="clock_stepped"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: The clock has stepped forward, runbook: "runbook.md#clock_stepped" }
      - alert: TapebookClockOffNats
        expr: tapebook_condition{name="clock_off_nats"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: The clock differs from that of NATS, runbook: "runbook.md#clock_off_nats" }
      - alert: TapebookNatsLoginRefused
        expr: tapebook_condition{name="nats_login_refused"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: A NATS server refuses the login, runbook: "runbook.md#nats_login_refused" }
      - alert: TapebookStreamUnfit
        expr: tapebook_condition{name="stream_unfit"} == 1
        labels: { severity: warning }
        annotations: { summary: The NATS stream can lose data, runbook: "runbook.md#stream_unfit" }
      - alert: TapebookHistoryBehind
        expr: tapebook_condition{name="history_behind"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: The history is not up to date, runbook: "runbook.md#history_behind" }
      - alert: TapebookDamageFound
        expr: tapebook_condition{name="damage_found"} == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: Stored data is damaged, runbook: "runbook.md#damage_found" }
      - alert: TapebookNotTrimmed
        expr: tapebook_condition{name="not_trimmed"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: The live journal is not trimmed, runbook: "runbook.md#not_trimmed" }
      - alert: TapebookNoSnapshot
        expr: tapebook_condition{name="no_snapshot"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: No snapshot was taken, runbook: "runbook.md#no_snapshot" }
      - alert: TapebookNoProof
        expr: tapebook_condition{name="no_proof"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: A proof of liabilities cannot be built, runbook: "runbook.md#no_proof" }
      - alert: TapebookDiskLow
        expr: tapebook_condition{name="disk_low"} == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: The disk is nearly full, runbook: "runbook.md#disk_low" }
      - alert: TapebookOpenBehindProxy
        expr: tapebook_condition{name="open_behind_proxy"} == 1
        for: 1m
        labels: { severity: critical }
        annotations: { summary: The backend port is open behind a proxy, runbook: "runbook.md#open_behind_proxy" }
      - alert: TapebookNodeDown
        expr: up{job="tapebook"} == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: The node does not answer, runbook: "runbook.md#node_down" }
      - alert: TapebookSlowCommits
        expr: histogram_quantile(0.99, rate(tapebook_commit_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Commits are slow, runbook: "runbook.md#slow_commits" }
      - alert: TapebookSlowOrders
        expr: histogram_quantile(0.99, rate(tapebook_order_seconds_bucket[5m])) > 0.25
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Orders are slow, runbook: "runbook.md#slow_orders" }
      - alert: TapebookSlowPushes
        expr: histogram_quantile(0.99, rate(tapebook_push_delay_seconds_bucket[5m])) > 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Market data is late, runbook: "runbook.md#slow_pushes" }
      - alert: TapebookFollowerLagging
        expr: tapebook_follower_lag_commands > 100000
        for: 10m
        labels: { severity: warning }
        annotations: { summary: A follower is far behind, runbook: "runbook.md#follower_lagging" }
      - alert: TapebookHouseInsolvent
        expr: tapebook_house_balance < 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: The house is below zero, runbook: "runbook.md#house_insolvent" }
