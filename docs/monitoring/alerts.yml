groups:
  - name: tailrace
    rules:
      - alert: TailraceConnectorFailed
        expr: tailrace_connector_state{state="FAILED"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Connector {{ $labels.connector }} has failed and waits for a person."
          description: "`tailrace status {{ $labels.connector }}` shows the error and its remedy."

      - alert: TailraceConnectorDisconnected
        expr: tailrace_connector_connected == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Connector {{ $labels.connector }} has not reached MySQL or Kafka for 5 minutes."
          description: "It keeps retrying. It needs a new snapshot if the server purges its binlog meanwhile."

      - alert: TailraceNoProgress
        expr: >-
          tailrace_stalled_seconds > 300
          unless ignoring (state) tailrace_connector_state{state="FAILED"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Connector {{ $labels.connector }} has had work and made no progress for over 5 minutes."
          description: "`tailrace status {{ $labels.connector }}` shows what it waits for, or why it keeps retrying."

      - alert: TailraceConnectorUnstable
        expr: increase(tailrace_retries_total[15m]) > 5
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Connector {{ $labels.connector }} keeps losing its connections."
          description: "The worker's log has the cause of each retry."

      - alert: TailraceConnectorWarning
        expr: sum by (connector, code) (tailrace_warnings{code!="option-without-effect"}) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Connector {{ $labels.connector }} has had the warning {{ $labels.code }} for 10 minutes."
          description: "`tailrace status {{ $labels.connector }}` shows its message, its tables and its remedy."

      - alert: TailraceTableDrifted
        expr: tailrace_drifted_tables > 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "Topics of {{ $labels.connector }} may differ from their tables."
          description: "`tailrace status {{ $labels.connector }}` names the tables, and `tailrace verify {{ $labels.connector }} --repair` puts them right."

      - alert: TailraceBinlogPurgeNear
        expr: >-
          tailrace_binlog_time_to_purge_seconds < 24 * 3600
          and tailrace_binlog_time_to_purge_seconds < tailrace_binlog_retention_seconds / 2
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The binlog that {{ $labels.connector }} needs may be purged in {{ $value | humanizeDuration }}."
          description: "Get the connector running, or keep the binlog for longer. After the purge it needs a new snapshot."

      - alert: TailraceLagHigh
        expr: >-
          tailrace_lag_seconds > 60
          unless ignoring (state) tailrace_connector_state{state=~"PAUSED|FAILED"} == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Connector {{ $labels.connector }} is {{ $value | humanizeDuration }} behind."
          description: "If tailrace_capture_delay_seconds is low, the source is a replica that is behind, or a MariaDB replica whose user lacks SLAVE MONITOR. Otherwise look at Kafka and the worker's CPU."

      - alert: TailraceSnapshotStalled
        expr: >-
          increase(tailrace_snapshot_chunks_total[30m]) == 0
          and tailrace_snapshot_paused == 0
          and ignoring (phase) tailrace_connector_phase{phase="snapshot"} == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The snapshot of {{ $labels.connector }} has finished no chunk for 30 minutes."
          description: "Look for a lock on the table, a lagging stream, or a large table without a key."

      - alert: TailraceWorkerOutOfGroup
        expr: tailrace_workers == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Worker {{ $labels.instance }} is out of its group, and runs no connector."
          description: "Check its way to Kafka."

      - alert: TailraceNoWorker
        expr: absent(tailrace_build_info)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "No Tailrace worker is being scraped."
          description: "Check that the workers run, and that Prometheus has their credentials."
