# Run with: promtool test rules deploy/alerts_test.yml
rule_files: [alerts.yml]
# A finer step would make the week that one rule waits slow to test.
evaluation_interval: 5m
tests:
  - name: an object is lost, then found
    interval: 1m
    input_series:
      - {series: 'cairn_objects{job="cairn", instance="cn1", health="lost"}', values: 0x4 1x9 0x4}
      - {series: 'cairn_objects{job="cairn", instance="cn1", health="healthy"}', values: 9x19}
    alert_rule_test:
      - {alertname: CairnObjectsLost, eval_time: 5m, exp_alerts: []}
      - alertname: CairnObjectsLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "Objects have no good copy left; see `cairn replicas`."}
      - {alertname: CairnObjectsLost, eval_time: 15m, exp_alerts: []}

  - name: cairn_cn_damaged is not zero for a while
    interval: 1m
    input_series:
      - {series: 'cairn_cn_damaged{job="cairn", instance="cn1"}', values: 0x4 1x9 0x4}
    alert_rule_test:
      - {alertname: CairnCoordinatorDamaged, eval_time: 4m, exp_alerts: []}
      - alertname: CairnCoordinatorDamaged
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page, instance: cn1}
            exp_annotations: {summary: "cn1 has damaged files that it has not mended; see `cairn status`."}

  - name: cairn_cn_quarantined is not zero for a while
    interval: 1m
    input_series:
      - {series: 'cairn_cn_quarantined{job="cairn", instance="cn1"}', values: 0x4 2x9 0x4}
    alert_rule_test:
      - {alertname: CairnCoordinatorMended, eval_time: 4m, exp_alerts: []}
      - alertname: CairnCoordinatorMended
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: cn1}
            exp_annotations: {summary: "cn1 has mended damaged files; check its disk, and see `cairn status`."}

  - name: cairn_cn_diverged is not zero for a while
    interval: 1m
    input_series:
      - {series: 'cairn_cn_diverged{job="cairn", instance="cn1"}', values: 0x4 1x9 0x4}
    alert_rule_test:
      - {alertname: CairnStatesDiffer, eval_time: 4m, exp_alerts: []}
      - alertname: CairnStatesDiffer
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page, instance: cn1}
            exp_annotations: {summary: "cn1 finds that the states of the CNs differ; see `cairn status`."}

  - name: cairn_cn_disk_full is not zero for a while
    interval: 1m
    input_series:
      - {series: 'cairn_cn_disk_full{job="cairn", instance="cn1"}', values: 0x4 1x9 0x4}
    alert_rule_test:
      - {alertname: CairnCoordinatorDiskFull, eval_time: 4m, exp_alerts: []}
      - alertname: CairnCoordinatorDiskFull
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page, instance: cn1}
            exp_annotations: {summary: "The disk of cn1 is full."}

  - name: cairn_cn_clock_skew_seconds is not zero for a while
    interval: 1m
    input_series:
      - {series: 'cairn_cn_clock_skew_seconds{job="cairn", instance="cn1"}', values: 0x4 -90x9 0x4}
    alert_rule_test:
      - {alertname: CairnClockWrong, eval_time: 4m, exp_alerts: []}
      - alertname: CairnClockWrong
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: cn1}
            exp_annotations: {summary: "The clock of cn1 differs from those of the other nodes."}

  - name: the CNs' sign-in flags differ for longer than a rolling change takes
    interval: 1m
    input_series:
      - {series: 'cairn_cn_sign_in_differs{job="cairn", instance="cn1"}', values: 1x15}
    alert_rule_test:
      - {alertname: CairnSignInDiffers, eval_time: 5m, exp_alerts: []}
      - alertname: CairnSignInDiffers
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "The CNs' sign-in flags differ; see `cairn status`."}
  - name: cairn_cn_log_ahead_seconds is not zero for a while
    interval: 1m
    input_series:
      - {series: 'cairn_cn_log_ahead_seconds{job="cairn", instance="cn1"}', values: 0x4 3600x9 0x4}
    alert_rule_test:
      - {alertname: CairnLogTimeAhead, eval_time: 4m, exp_alerts: []}
      - alertname: CairnLogTimeAhead
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page, instance: cn1}
            exp_annotations: {summary: "cn1 finds the time of the log in the future; see `cairn status`."}

  - name: a handler panics once
    interval: 1m
    input_series:
      - {series: 'cairn_http_panics_total{job="cairn", instance="cn1"}', values: 0x6 1x9}
    alert_rule_test:
      - {alertname: CairnHandlerPanics, eval_time: 5m, exp_alerts: []}
      - alertname: CairnHandlerPanics
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: cn1}
            exp_annotations: {summary: "A request has panicked on cn1; its log has the stack."}

  - name: objects are out of reach for longer than a restart
    interval: 1m
    input_series:
      - {series: 'cairn_objects_unreachable{job="cairn", instance="cn1"}', values: 0x4 3x9 0x4}
    alert_rule_test:
      - {alertname: CairnObjectsUnreachable, eval_time: 9m, exp_alerts: []}
      - alertname: CairnObjectsUnreachable
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "Objects have no good copy in reach; see `cairn replicas`."}
      - {alertname: CairnObjectsUnreachable, eval_time: 15m, exp_alerts: []}

  - name: the CNs die one after the other while an MN is still scraped
    interval: 1m
    input_series:
      - {series: 'cairn_raft_has_leader{job="cairn", instance="cn1"}', values: 1x4 stale}
      - {series: 'cairn_raft_has_leader{job="cairn", instance="cn2"}', values: 1x9 stale _x9 1x4}
      - {series: 'up{job="cairn", instance="cn1"}', values: 1x4 0x19}
      - {series: 'up{job="cairn", instance="cn2"}', values: 1x9 0x9 1x4}
      - {series: 'up{job="cairn", instance="mn1"}', values: 1x24}
      - {series: 'cairn_mn_ready{job="cairn", instance="mn1"}', values: 1x24}
      - {series: 'cairn_disk_free_bytes{job="cairn", instance="mn1"}', values: 9e9x24}
    alert_rule_test:
      - {alertname: CairnAllCoordinatorsDown, eval_time: 9m, exp_alerts: []}
      - alertname: CairnAllCoordinatorsDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "No CN can be scraped."}
      - {alertname: CairnAllCoordinatorsDown, eval_time: 20m, exp_alerts: []}
      - alertname: CairnNodeNotScraped
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: ticket, job: cairn, instance: cn1}
            exp_annotations: {summary: "cn1 cannot be scraped."}
          - exp_labels: {severity: ticket, job: cairn, instance: cn2}
            exp_annotations: {summary: "cn2 cannot be scraped."}

  - name: no CN was ever scraped
    interval: 1m
    input_series:
      - {series: 'up{job="cairn", instance="mn1"}', values: 1x9}
    alert_rule_test:
      - alertname: CairnAllCoordinatorsDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "No CN can be scraped."}

  - name: one CN loses its leader
    interval: 1m
    input_series:
      - {series: 'cairn_raft_has_leader{job="cairn", instance="cn1"}', values: 1x4 0x9 1x4}
      - {series: 'cairn_raft_has_leader{job="cairn", instance="cn2"}', values: 1x19}
    alert_rule_test:
      - {alertname: CairnNoLeader, eval_time: 5m, exp_alerts: []}
      - alertname: CairnNoLeader
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page, job: cairn, instance: cn1}
            exp_annotations: {summary: "cn1 knows no leader."}
      - {alertname: CairnNoLeader, eval_time: 15m, exp_alerts: []}
      - {alertname: CairnAllCoordinatorsDown, eval_time: 10m, exp_alerts: []}

  - name: one disk fills
    interval: 1m
    input_series:
      - {series: 'cairn_disk_free_bytes{job="cairn", instance="mn1"}', values: 3e9x4 1e9x9 3e9x4}
      - {series: 'cairn_disk_free_bytes{job="cairn", instance="cn1"}', values: 3e9x19}
    alert_rule_test:
      - {alertname: CairnDiskFilling, eval_time: 9m, exp_alerts: []}
      - alertname: CairnDiskFilling
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page, job: cairn, instance: mn1}
            exp_annotations: {summary: "mn1 has under 2 GB free."}
      - {alertname: CairnDiskFilling, eval_time: 15m, exp_alerts: []}

  - name: gossip misses one CN
    interval: 1m
    input_series:
      - {series: 'cairn_gossip_member_alive{job="cairn", instance="cn1", member="cn1"}', values: 1x19}
      - {series: 'cairn_gossip_member_alive{job="cairn", instance="cn1", member="cn2"}', values: 1x4 0x9 1x4}
    alert_rule_test:
      - {alertname: CairnCoordinatorDown, eval_time: 9m, exp_alerts: []}
      - alertname: CairnCoordinatorDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket, member: cn2}
            exp_annotations: {summary: "The CN cn2 is down."}
      - {alertname: CairnCoordinatorDown, eval_time: 15m, exp_alerts: []}

  - name: one MN is down
    interval: 1m
    input_series:
      - {series: 'cairn_member_node_up{job="cairn", instance="cn1", node="urn:node:mn1"}', values: 1x4 0x19 1x4}
      - {series: 'cairn_member_node_up{job="cairn", instance="cn2", node="urn:node:mn1"}', values: 1x4 0x19 1x4}
      - {series: 'cairn_member_node_up{job="cairn", instance="cn1", node="urn:node:mn2"}', values: 1x29}
    alert_rule_test:
      - {alertname: CairnMemberNodeDown, eval_time: 19m, exp_alerts: []}
      - alertname: CairnMemberNodeDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket, node: "urn:node:mn1"}
            exp_annotations: {summary: "urn:node:mn1 is down."}
      - {alertname: CairnMemberNodeDown, eval_time: 25m, exp_alerts: []}

  - name: MNs of this release and the earlier one are not ready
    interval: 1m
    input_series:
      - {series: 'cairn_mn_ready{job="cairn", instance="registered"}', values: 1x4 0x9 1x4}
      - {series: 'cairn_mn_registered{job="cairn", instance="registered"}', values: 1x19}
      - {series: 'cairn_mn_ready{job="cairn", instance="unregistered"}', values: 1x4 0x9 1x4}
      - {series: 'cairn_mn_registered{job="cairn", instance="unregistered"}', values: 1x4 0x9 1x4}
      - {series: 'cairn_mn_registered{job="cairn", instance="earlier"}', values: 1x4 0x9 1x4}
      - {series: 'cairn_mn_ready{job="cairn", instance="well"}', values: 1x19}
      - {series: 'cairn_mn_registered{job="cairn", instance="well"}', values: 1x19}
    alert_rule_test:
      - {alertname: CairnMemberNodeNotReady, eval_time: 9m, exp_alerts: []}
      - alertname: CairnMemberNodeNotReady
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket, job: cairn, instance: registered}
            exp_annotations: {summary: "The MN registered is not ready; its /readyz says why."}
          - exp_labels: {severity: ticket, job: cairn, instance: unregistered}
            exp_annotations: {summary: "The MN unregistered is not ready; its /readyz says why."}
          - exp_labels: {severity: ticket, job: cairn, instance: earlier}
            exp_annotations: {summary: "The MN earlier is not ready; its /readyz says why."}
      - {alertname: CairnMemberNodeNotReady, eval_time: 15m, exp_alerts: []}

  - name: an MN cannot be scraped
    interval: 1m
    input_series:
      - {series: 'up{job="cairn", instance="mn1"}', values: 1x4 0x9 1x4}
      - {series: 'up{job="cairn", instance="cn1"}', values: 1x19}
      - {series: 'up{job="other", instance="printer"}', values: 0x19}
    alert_rule_test:
      - {alertname: CairnNodeNotScraped, eval_time: 9m, exp_alerts: []}
      - alertname: CairnNodeNotScraped
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: ticket, job: cairn, instance: mn1}
            exp_annotations: {summary: "mn1 cannot be scraped."}
      - {alertname: CairnNodeNotScraped, eval_time: 15m, exp_alerts: []}

  - name: copies on one MN cannot be checked
    interval: 1m
    input_series:
      - {series: 'cairn_member_node_copies_unchecked{job="cairn", instance="cn1", node="urn:node:mn1"}', values: 0x4 2x64 0x4}
      - {series: 'cairn_member_node_copies_unchecked{job="cairn", instance="cn2", node="urn:node:mn1"}', values: 0x4 2x64 0x4}
      - {series: 'cairn_member_node_copies_unchecked{job="cairn", instance="cn1", node="urn:node:mn2"}', values: 0x74}
    alert_rule_test:
      - {alertname: CairnCopiesUnchecked, eval_time: 64m, exp_alerts: []}
      - alertname: CairnCopiesUnchecked
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: ticket, node: "urn:node:mn1"}
            exp_annotations: {summary: "Copies on urn:node:mn1 cannot be checked; see `cairn nodes`."}
      - {alertname: CairnCopiesUnchecked, eval_time: 70m, exp_alerts: []}

  - name: audits on one MN are overdue
    interval: 1m
    input_series:
      - {series: 'cairn_member_node_audits_overdue{job="cairn", instance="cn1", node="urn:node:mn1"}', values: 0x4 2x364 0x4}
      - {series: 'cairn_member_node_audits_overdue{job="cairn", instance="cn2", node="urn:node:mn1"}', values: 0x4 2x364 0x4}
      - {series: 'cairn_member_node_audits_overdue{job="cairn", instance="cn1", node="urn:node:mn2"}', values: 0x374}
    alert_rule_test:
      - {alertname: CairnAuditsOverdue, eval_time: 364m, exp_alerts: []}
      - alertname: CairnAuditsOverdue
        eval_time: 365m
        exp_alerts:
          - exp_labels: {severity: ticket, node: "urn:node:mn1"}
            exp_annotations: {summary: "Audits on urn:node:mn1 are overdue; check the node and the setting audit-rate."}
      - {alertname: CairnAuditsOverdue, eval_time: 370m, exp_alerts: []}

  - name: one MN sets files aside
    interval: 1m
    input_series:
      - {series: 'cairn_member_node_set_aside{job="cairn", instance="cn1", node="urn:node:mn1"}', values: 0x4 2x19 0x4}
      - {series: 'cairn_member_node_set_aside{job="cairn", instance="cn2", node="urn:node:mn1"}', values: 0x4 2x19 0x4}
      - {series: 'cairn_member_node_set_aside{job="cairn", instance="cn1", node="urn:node:mn2"}', values: 0x29}
    alert_rule_test:
      - {alertname: CairnFilesSetAside, eval_time: 19m, exp_alerts: []}
      - alertname: CairnFilesSetAside
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket, node: "urn:node:mn1"}
            exp_annotations: {summary: "Files are set aside; see `cairn trash list urn:node:mn1`."}
      - {alertname: CairnFilesSetAside, eval_time: 25m, exp_alerts: []}

  - name: objects lack copies for hours
    interval: 1m
    input_series:
      - {series: 'cairn_objects{job="cairn", instance="cn1", health="under-replicated"}', values: 0x4 2x364 0x4}
      - {series: 'cairn_objects{job="cairn", instance="cn1", health="healthy"}', values: 9x374}
    alert_rule_test:
      - {alertname: CairnUnderReplicated, eval_time: 364m, exp_alerts: []}
      - alertname: CairnUnderReplicated
        eval_time: 365m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Objects have lacked copies for hours; `cairn replicas` says why."}
      - {alertname: CairnUnderReplicated, eval_time: 370m, exp_alerts: []}

  - name: the backlog grows, then clears
    interval: 1m
    input_series:
      - {series: 'cairn_replication_backlog{job="cairn", instance="cn1"}', values: 0x4 1+1x124 0x4}
    alert_rule_test:
      - {alertname: CairnBacklogNotShrinking, eval_time: 124m, exp_alerts: []}
      - alertname: CairnBacklogNotShrinking
        eval_time: 125m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Transfers are not keeping up."}
      - {alertname: CairnBacklogNotShrinking, eval_time: 130m, exp_alerts: []}

  - name: a long backlog shrinks
    interval: 1m
    input_series:
      - {series: 'cairn_replication_backlog{job="cairn", instance="cn1"}', values: 900-1x200}
    alert_rule_test:
      - {alertname: CairnBacklogNotShrinking, eval_time: 200m, exp_alerts: []}

  - name: one election, then many
    interval: 1m
    input_series:
      - {series: 'cairn_raft_term{job="cairn", instance="cn1"}', values: 1x9 2x19 3+1x5 8x19}
    alert_rule_test:
      - {alertname: CairnFrequentElections, eval_time: 15m, exp_alerts: []}
      - alertname: CairnFrequentElections
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "The leader keeps changing; check the network, the disks and --timing."}
      - {alertname: CairnFrequentElections, eval_time: 55m, exp_alerts: []}

  - name: an upgrade waits for a week
    interval: 5m
    input_series:
      - {series: 'cairn_upgrade_waiting{job="cairn", instance="cn1"}', values: 1x2020 0x4}
    alert_rule_test:
      - {alertname: CairnUpgradeWaiting, eval_time: 167h, exp_alerts: []}
      - alertname: CairnUpgradeWaiting
        eval_time: 168h
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "An upgrade has been waiting for a week; `cairn status` says for what."}
      - {alertname: CairnUpgradeWaiting, eval_time: 10105m, exp_alerts: []}

  - name: one MN has objects refused
    interval: 1m
    input_series:
      - {series: 'cairn_member_node_harvest_refused{job="cairn", instance="cn1", node="urn:node:mn1"}', values: 0x4 2x64 0x4}
      - {series: 'cairn_member_node_harvest_refused{job="cairn", instance="cn2", node="urn:node:mn1"}', values: 0x4 2x64 0x4}
      - {series: 'cairn_member_node_harvest_refused{job="cairn", instance="cn1", node="urn:node:mn2"}', values: 0x74}
    alert_rule_test:
      - {alertname: CairnHarvestRefusals, eval_time: 64m, exp_alerts: []}
      - alertname: CairnHarvestRefusals
        eval_time: 65m
        exp_alerts:
          - exp_labels: {severity: ticket, node: "urn:node:mn1"}
            exp_annotations: {summary: "See `cairn nodes failures urn:node:mn1`."}
      - {alertname: CairnHarvestRefusals, eval_time: 70m, exp_alerts: []}

  - name: a standard node lags for long
    interval: 1m
    input_series:
      - {series: 'cairn_member_node_copies_lagging{job="cairn", instance="cn1", node="urn:node:gmn"}', values: 1x49 0x4}
    alert_rule_test:
      - {alertname: CairnCopiesLagging, eval_time: 44m, exp_alerts: []}
      - alertname: CairnCopiesLagging
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: ticket, node: "urn:node:gmn"}
            exp_annotations: {summary: "Copies on urn:node:gmn lag behind changes of access; see `cairn replicas`."}
      - {alertname: CairnCopiesLagging, eval_time: 51m, exp_alerts: []}

  - name: one CN's search stays down
    interval: 1m
    input_series:
      - {series: 'cairn_search_ready{job="cairn", instance="cn1"}', values: 0x124 1x4}
      - {series: 'cairn_search_ready{job="cairn", instance="cn2"}', values: 0x30 1x98}
    alert_rule_test:
      - {alertname: CairnSearchDown, eval_time: 119m, exp_alerts: []}
      - alertname: CairnSearchDown
        eval_time: 120m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: cn1}
            exp_annotations: {summary: "cn1 answers no searches; `cairn status` says why."}
      - {alertname: CairnSearchDown, eval_time: 126m, exp_alerts: []}

  - name: a member node does not report after a restore
    interval: 1m
    input_series:
      - {series: 'cairn_member_node_awaited{job="cairn", instance="cn1", node="urn:node:lake"}', values: 1x14 0x4}
      - {series: 'cairn_member_node_awaited{job="cairn", instance="cn1", node="urn:node:hill"}', values: 1x1 0x17}
    alert_rule_test:
      - {alertname: CairnRestoreWaiting, eval_time: 9m, exp_alerts: []}
      - alertname: CairnRestoreWaiting
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: page, node: "urn:node:lake"}
            exp_annotations: {summary: "Since the restore, objects wait for urn:node:lake; start it, or see `cairn cluster resume --help`."}
      - {alertname: CairnRestoreWaiting, eval_time: 16m, exp_alerts: []}

  - name: DOIs wait for the agency
    interval: 1m
    input_series:
      - {series: 'cairn_doi_oldest_wait_seconds{job="cairn", instance="cn1"}', values: 0+60x41 0x4}
    alert_rule_test:
      - {alertname: CairnDOIsStuck, eval_time: 30m, exp_alerts: []}
      - alertname: CairnDOIsStuck
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "DOIs have waited for DataCite for over half an hour; `cairn status` says why."}
      - {alertname: CairnDOIsStuck, eval_time: 45m, exp_alerts: []}

  - name: there is no backup, until the first is made
    interval: 1m
    input_series:
      - {series: 'cairn_backup_age_seconds{job="cairn", instance="cn1"}', values: Inf+0x64 0+60x9}
      - {series: 'cairn_backup_every_seconds{job="cairn", instance="cn1"}', values: 0x64 86400x9}
    alert_rule_test:
      - {alertname: CairnNoBackup, eval_time: 59m, exp_alerts: []}
      - alertname: CairnNoBackup
        eval_time: 60m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "This cluster has no scheduled backup; give every CN --backup-to, and see `cairn status`."}
      - {alertname: CairnBackupOld, eval_time: 60m, exp_alerts: []}
      - {alertname: CairnNoBackup, eval_time: 70m, exp_alerts: []}

  - name: hourly backups fail for a while
    interval: 1m
    input_series:
      - {series: 'cairn_backup_age_seconds{job="cairn", instance="cn1"}', values: 0+60x110 0+60x9}
      - {series: 'cairn_backup_every_seconds{job="cairn", instance="cn1"}', values: 3600x120}
      - {series: 'cairn_backup_failing{job="cairn", instance="cn1"}', values: 0x59 1x50 0x9}
    alert_rule_test:
      - {alertname: CairnBackupFailing, eval_time: 89m, exp_alerts: []}
      - {alertname: CairnBackupOld, eval_time: 100m, exp_alerts: []}
      - alertname: CairnBackupFailing
        eval_time: 90m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "Scheduled backups fail; `cairn status` names the CN whose log says why."}
      - alertname: CairnBackupOld
        eval_time: 105m
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations: {summary: "The last backup is 1h 45m 0s old; see `cairn status`."}
      - {alertname: CairnBackupOld, eval_time: 115m, exp_alerts: []}
      - {alertname: CairnBackupFailing, eval_time: 115m, exp_alerts: []}
