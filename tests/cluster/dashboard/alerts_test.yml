# For `promtool test rules`: nothing fires while all is well, and every rule fires when it should.
rule_files: [../../../docker/monitoring/alerts.yml]

tests:
  # All is well for twenty minutes, and then nothing is.
  - interval: 1m
    input_series:
      - {series: 'up{job="millrace-gateway"}', values: 1x20 0x20}
      - {series: 'millrace_server_up{server="a"}', values: 1x20 0x20}
      - {series: 'millrace_server_reachable{server="a"}', values: 1x20 0x20}
      - {series: 'millrace_server_up{server="b"}', values: 1x41}
      - {series: 'millrace_server_reachable{server="b"}', values: 1x20 0x20}
      - {series: 'millrace_server_hung{server="c"}', values: 0x20 1x20}
      - {series: millrace_videos_short_of_protection, values: 0x20 1x20}
      - {series: millrace_videos_as_wide_as_cluster, values: 0x20 1x20}
      - {series: millrace_rebuild_shortfall_bytes, values: 0x20 1000x20}
      - {series: millrace_videos_unreadable, values: 0x20 1x20}
      - {series: millrace_videos_degraded, values: 0x20 3x20}
      - {series: 'millrace_chunkserver_free_bytes{server="a"}', values: 11x20 9x20}
      - {series: 'millrace_chunkserver_stored_bytes{server="a"}', values: 89x20 91x20}
      - {series: 'millrace_chunkserver_workload_seconds{server="a"}', values: 1x20 3x20}
      - {series: 'millrace_chunkserver_files_set_aside{server="a"}', values: 0x20 1x20}
      - {series: 'millrace_chunkserver_far_below_rate{server="a"}', values: 0x20 1x20}
      - {series: millrace_catalog_damaged, values: 0x20 1x20}
      - {series: 'millrace_chunkserver_shortages_total{server="a"}', values: 7x20 8+1x20}
      - {series: 'millrace_reservations{state="broken"}', values: 0x20 1x20}
      - {series: millrace_viewings_total, values: 0+1000x41}
      - {series: millrace_viewings_stalled_total, values: 0+9x20 200+20x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 20m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="MillraceServiceDown"}', value: 1}
          - {labels: '{alertname="MillraceServerDown"}', value: 1}
          - {labels: '{alertname="MillraceServerUnreachable"}', value: 1}
          - {labels: '{alertname="MillraceServerHung"}', value: 1}
          - {labels: '{alertname="MillraceVideosShortOfProtection"}', value: 1}
          - {labels: '{alertname="MillraceNoRoomToRebuild"}', value: 1}
          - {labels: '{alertname="MillraceNoSpareServer"}', value: 1}
          - {labels: '{alertname="MillraceVideosUnreadable"}', value: 1}
          - {labels: '{alertname="MillraceVideosUnderProtected"}', value: 1}
          - {labels: '{alertname="MillraceDiskNearlyFull"}', value: 1}
          - {labels: '{alertname="MillraceFilesDamaged"}', value: 2}
          - {labels: '{alertname="MillraceOutOfResources"}', value: 1}
          - {labels: '{alertname="MillraceReservationBroken"}', value: 1}
          - {labels: '{alertname="MillraceLinkFarBelowRate"}', value: 1}
          - {labels: '{alertname="MillraceLongQueue"}', value: 1}
          - {labels: '{alertname="MillraceViewersStalling"}', value: 1}
