groups:
  - name: millrace
    rules:
      - alert: MillraceServiceDown
        expr: up{job=~"millrace-(coordinator|gateway)"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} does not answer."

      - alert: MillraceLinkFarBelowRate
        expr: millrace_chunkserver_far_below_rate == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The chunk server at {{ $labels.instance }} delivers less than half of its --rate."

      - alert: MillraceServerDown
        expr: millrace_server_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The chunk server {{ $labels.server }} is down."

      - alert: MillraceServerUnreachable
        expr: millrace_server_reachable == 0 and millrace_server_up == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.server }} does not answer at its advertised address, so its shards do not count."

      - alert: MillraceServerHung
        expr: millrace_server_hung == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.server }} does not finish writes."

      - alert: MillraceVideosUnreadable
        expr: millrace_videos_unreadable > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "Some videos have too few shards to be read. 'millrace ls' names them."

      - alert: MillraceVideosUnderProtected
        expr: millrace_videos_degraded > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Some videos miss shards, and would survive fewer failures than their code allows."

      - alert: MillraceVideosShortOfProtection
        expr: millrace_videos_short_of_protection > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Some videos have less parity than is wanted, and wait for servers or room."

      - alert: MillraceNoRoomToRebuild
        expr: millrace_rebuild_shortfall_bytes > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A lost server could not be rebuilt for lack of room. Remove videos, or add a server."

      - alert: MillraceNoSpareServer
        expr: millrace_videos_as_wide_as_cluster > 0
        for: 10m
        labels: {severity: info}
        annotations:
          summary: "The cluster is exactly as wide as a code, so a lost server cannot be rebuilt. Add a server."

      - alert: MillraceDiskNearlyFull
        expr: >
          millrace_chunkserver_free_bytes
          / (millrace_chunkserver_free_bytes + millrace_chunkserver_stored_bytes) < 0.1
          or millrace_chunkserver_free_bytes == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.server }} has less than a tenth of its room left."

      - alert: MillraceFilesDamaged
        expr: millrace_chunkserver_files_set_aside > 0 or millrace_catalog_damaged > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has found damaged files. 'millrace status' names them."

      - alert: MillraceOutOfResources
        expr: increase(millrace_chunkserver_shortages_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.server }} has run out of file descriptors or memory."

      - alert: MillraceReservationBroken
        expr: millrace_reservations{state="broken"} > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A delay guarantee is not kept; 'millrace reservations' says why."

      # Two seconds is half the default start-up delay.
      - alert: MillraceLongQueue
        expr: avg_over_time(millrace_chunkserver_workload_seconds[1m]) > 2
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.server }} has over two seconds of reads waiting."

      - alert: MillraceViewersStalling
        expr: rate(millrace_viewings_stalled_total[5m]) > 0.01 * rate(millrace_viewings_total[5m])
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "More than 1% of viewings stall."
