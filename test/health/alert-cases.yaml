# The cases of each rule in docs/monitoring/alerts.yml. A series has a value a minute, in promtool's notation.

TailraceConnectorFailed:
  - when: the task has failed
    fires: true
    at: 5m
    series:
      tailrace_connector_state{connector="a", state="FAILED"}: "0 1x5"
  - when: it was restarted at once
    fires: false
    at: 5m
    series:
      tailrace_connector_state{connector="a", state="FAILED"}: "0 1 0x5"
      tailrace_connector_state{connector="a", state="RUNNING"}: "1 0 1x5"

TailraceConnectorDisconnected:
  - when: it cannot connect
    fires: true
    at: 7m
    series:
      tailrace_connector_connected{connector="a"}: "1 0x7"
  - when: it is back after three minutes
    fires: false
    at: 7m
    series:
      tailrace_connector_connected{connector="a"}: "1 0 0 0 1x4"

TailraceNoProgress:
  - when: it has retried for 14 minutes, and is connected now and then
    fires: true
    at: 14m
    series:
      tailrace_stalled_seconds{connector="a"}: "0+60x14"
      tailrace_connector_connected{connector="a"}: "0 0 1 0 0 1 0 0 1 0 0 1 0 0 1"
      tailrace_connector_state{connector="a", state="RUNNING"}: "1x14"
      tailrace_connector_state{connector="a", state="FAILED"}: "0x14"
  - when: it is idle
    fires: false
    at: 14m
    series:
      tailrace_stalled_seconds{connector="a"}: "0x14"
  - when: it gets on every few minutes
    fires: false
    at: 14m
    series:
      tailrace_stalled_seconds{connector="a"}: "0+60x4 0+60x4 0+60x4"
  - when: it has failed, which has its own alert
    fires: false
    at: 14m
    series:
      tailrace_stalled_seconds{connector="a"}: "0+60x14"
      tailrace_connector_state{connector="a", state="FAILED"}: "1x14"

TailraceConnectorUnstable:
  - when: it retries each minute, and is connected now and then
    fires: true
    at: 14m
    series:
      tailrace_retries_total{connector="a"}: "0+1x14"
      tailrace_connector_connected{connector="a"}: "0 0 1 0 0 1 0 0 1 0 0 1 0 0 1"
  - when: it has retried twice
    fires: false
    at: 14m
    series:
      tailrace_retries_total{connector="a"}: "0 1 2x13"

TailraceConnectorWarning:
  - when: a warning stands
    fires: true
    at: 11m
    series:
      tailrace_warnings{connector="a", code="replica-stopped"}: "1x11"
  - when: the warning has ended
    fires: false
    at: 11m
    series:
      tailrace_warnings{connector="a", code="replica-stopped"}: "1x8 stale"
  - when: an option has no effect
    fires: false
    at: 11m
    series:
      tailrace_warnings{connector="a", code="option-without-effect"}: "1x11"

TailraceTableDrifted:
  - when: tables stay drifted
    fires: true
    at: 17m
    series:
      tailrace_drifted_tables{connector="a"}: "0 2x17"
  - when: a repair has cleared the drift
    fires: false
    at: 17m
    series:
      tailrace_drifted_tables{connector="a"}: "0 2x9 0x8"

TailraceBinlogPurgeNear:
  - when: ten hours of a week are left
    fires: true
    at: 5m
    series:
      tailrace_binlog_time_to_purge_seconds{connector="a"}: "36000-60x5"
      tailrace_binlog_retention_seconds{connector="a"}: "604800x5"
  - when: twenty minutes of an hour are left
    fires: true
    at: 5m
    series:
      tailrace_binlog_time_to_purge_seconds{connector="a"}: "1200-60x5"
      tailrace_binlog_retention_seconds{connector="a"}: "3600x5"
  - when: three days of a week are left
    fires: false
    at: 5m
    series:
      tailrace_binlog_time_to_purge_seconds{connector="a"}: "259200-60x5"
      tailrace_binlog_retention_seconds{connector="a"}: "604800x5"
  - when: it is caught up on a server that keeps an hour
    fires: false
    at: 5m
    series:
      tailrace_binlog_time_to_purge_seconds{connector="a"}: "3595x5"
      tailrace_binlog_retention_seconds{connector="a"}: "3600x5"

TailraceLagHigh:
  - when: the source is an hour behind
    fires: true
    at: 11m
    series:
      tailrace_lag_seconds{connector="a"}: "3600x11"
      tailrace_connector_state{connector="a", state="RUNNING"}: "1x11"
      tailrace_connector_state{connector="a", state="PAUSED"}: "0x11"
      tailrace_connector_state{connector="a", state="FAILED"}: "0x11"
  - when: it has caught up
    fires: false
    at: 11m
    series:
      tailrace_lag_seconds{connector="a"}: "600-100x6 0x5"
  - when: it is paused
    fires: false
    at: 11m
    series:
      tailrace_lag_seconds{connector="a"}: "3600+60x11"
      tailrace_connector_state{connector="a", state="PAUSED"}: "1x11"
      tailrace_connector_state{connector="a", state="FAILED"}: "0x11"

TailraceSnapshotStalled:
  - when: no chunk ends
    fires: true
    at: 50m
    series:
      tailrace_snapshot_chunks_total{connector="a"}: "7x50"
      tailrace_snapshot_paused{connector="a"}: "0x50"
      tailrace_connector_phase{connector="a", phase="snapshot"}: "1x50"
  - when: chunks end
    fires: false
    at: 50m
    series:
      tailrace_snapshot_chunks_total{connector="a"}: "7+1x50"
      tailrace_snapshot_paused{connector="a"}: "0x50"
      tailrace_connector_phase{connector="a", phase="snapshot"}: "1x50"
  - when: the snapshot is paused
    fires: false
    at: 50m
    series:
      tailrace_snapshot_chunks_total{connector="a"}: "7x50"
      tailrace_snapshot_paused{connector="a"}: "1x50"
      tailrace_connector_phase{connector="a", phase="snapshot"}: "1x50"
  - when: the snapshot is over
    fires: false
    at: 50m
    series:
      tailrace_snapshot_chunks_total{connector="a"}: "7x50"
      tailrace_snapshot_paused{connector="a"}: "0x50"
      tailrace_connector_phase{connector="a", phase="snapshot"}: "0x50"

TailraceWorkerOutOfGroup:
  - when: it stays out
    fires: true
    at: 7m
    series:
      tailrace_workers: "2 0x7"
  - when: it joins again
    fires: false
    at: 7m
    series:
      tailrace_workers: "2 0 0 2x5"

TailraceNoWorker:
  - when: the last worker is gone
    fires: true
    at: 8m
    series:
      tailrace_build_info: "1 stale"
  - when: a worker is scraped
    fires: false
    at: 8m
    series:
      tailrace_build_info: "1x8"
