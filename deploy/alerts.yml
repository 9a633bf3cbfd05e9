# Example Prometheus rules, for a job "cairn" that scrapes /metrics on every node.
groups:
  - name: cairn
    rules:
      - alert: CairnObjectsLost
        expr: max(cairn_objects{health="lost"}) > 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "Objects have no good copy left; see `cairn replicas`."}
      - alert: CairnObjectsUnreachable
        expr: max(cairn_objects_unreachable) > 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Objects have no good copy in reach; see `cairn replicas`."}
      # Every CN exports this series and no MN does. Without a CN, the rules on objects are blind.
      - alert: CairnAllCoordinatorsDown
        expr: absent(cairn_raft_has_leader)
        for: 1m
        labels: {severity: page}
        annotations: {summary: "No CN can be scraped."}
      - alert: CairnNoLeader
        expr: cairn_raft_has_leader == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} knows no leader."}
      - alert: CairnDiskFilling
        expr: cairn_disk_free_bytes < 2e9
        for: 5m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} has under 2 GB free."}
      - alert: CairnCoordinatorDamaged
        expr: max by (instance) (cairn_cn_damaged) == 1
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} has damaged files that it has not mended; see `cairn status`."}
      - alert: CairnCoordinatorMended
        expr: max by (instance) (cairn_cn_quarantined) > 0
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.instance }} has mended damaged files; check its disk, and see `cairn status`."}
      - alert: CairnStatesDiffer
        expr: max by (instance) (cairn_cn_diverged) == 1
        for: 1m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} finds that the states of the CNs differ; see `cairn status`."}
      - alert: CairnCoordinatorDiskFull
        expr: max by (instance) (cairn_cn_disk_full) == 1
        for: 1m
        labels: {severity: page}
        annotations: {summary: "The disk of {{ $labels.instance }} is full."}
      - alert: CairnClockWrong
        expr: max by (instance) (cairn_cn_clock_skew_seconds) != 0 or max by (instance) (cairn_cn_ahead_of_members_seconds) != 0
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "The clock of {{ $labels.instance }} differs from those of the other nodes."}
      - alert: CairnSignInDiffers
        expr: max(cairn_cn_sign_in_differs) == 1
        for: 10m
        labels: {severity: page}
        annotations: {summary: "The CNs' sign-in flags differ; see `cairn status`."}
      - alert: CairnLogTimeAhead
        expr: max by (instance) (cairn_cn_log_ahead_seconds) > 60
        for: 5m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} finds the time of the log in the future; see `cairn status`."}
      - alert: CairnHandlerPanics
        expr: max by (instance) (increase(cairn_http_panics_total[1h])) > 0
        labels: {severity: ticket}
        annotations: {summary: "A request has panicked on {{ $labels.instance }}; its log has the stack."}
      - alert: CairnCoordinatorDown
        expr: min by (member) (cairn_gossip_member_alive) == 0
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "The CN {{ $labels.member }} is down."}
      - alert: CairnMemberNodeDown
        expr: max by (node) (cairn_member_node_up) == 0
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.node }} is down."}
      # An MN of an earlier release exports only cairn_mn_registered.
      - alert: CairnMemberNodeNotReady
        expr: (cairn_mn_ready or cairn_mn_registered) == 0
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "The MN {{ $labels.instance }} is not ready; its /readyz says why."}
      # A dead CN or MN exports nothing, and the CNs stop reporting a CN that they have removed.
      - alert: CairnNodeNotScraped
        expr: up{job="cairn"} == 0
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.instance }} cannot be scraped."}
      - alert: CairnCopiesUnchecked
        expr: max by (node) (cairn_member_node_copies_unchecked) > 0
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "Copies on {{ $labels.node }} cannot be checked; see `cairn nodes`."}
      - alert: CairnAuditsOverdue
        expr: max by (node) (cairn_member_node_audits_overdue) > 0
        for: 6h
        labels: {severity: ticket}
        annotations: {summary: "Audits on {{ $labels.node }} are overdue; check the node and the setting audit-rate."}
      - alert: CairnFilesSetAside
        expr: max by (node) (cairn_member_node_set_aside) > 0
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "Files are set aside; see `cairn trash list {{ $labels.node }}`."}
      - alert: CairnUnderReplicated
        expr: max(cairn_objects{health="under-replicated"}) > 0
        for: 6h
        labels: {severity: ticket}
        annotations: {summary: "Objects have lacked copies for hours; `cairn replicas` says why."}
      - alert: CairnBacklogNotShrinking
        expr: max(cairn_replication_backlog) > 0 and max(delta(cairn_replication_backlog[1h])) >= 0
        for: 2h
        labels: {severity: ticket}
        annotations: {summary: "Transfers are not keeping up."}
      - alert: CairnFrequentElections
        expr: max(delta(cairn_raft_term[15m])) > 3
        labels: {severity: ticket}
        annotations: {summary: "The leader keeps changing; check the network, the disks and --timing."}
      - alert: CairnUpgradeWaiting
        expr: max(cairn_upgrade_waiting) == 1
        for: 7d
        labels: {severity: ticket}
        annotations: {summary: "An upgrade has been waiting for a week; `cairn status` says for what."}
      - alert: CairnHarvestRefusals
        expr: max by (node) (cairn_member_node_harvest_refused) > 0
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "See `cairn nodes failures {{ $labels.node }}`."}
      - alert: CairnCopiesLagging
        expr: max by (node) (cairn_member_node_copies_lagging) > 0
        for: 45m
        labels: {severity: ticket}
        annotations: {summary: "Copies on {{ $labels.node }} lag behind changes of access; see `cairn replicas`."}
      - alert: CairnSearchDown
        expr: max by (instance) (cairn_search_ready) == 0
        for: 2h
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.instance }} answers no searches; `cairn status` says why."}
      - alert: CairnRestoreWaiting
        expr: max by (node) (cairn_member_node_awaited) == 1
        for: 10m
        labels: {severity: page}
        annotations: {summary: "Since the restore, objects wait for {{ $labels.node }}; start it, or see `cairn cluster resume --help`."}
      - alert: CairnDOIsStuck
        expr: max(cairn_doi_oldest_wait_seconds) > 1800
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "DOIs have waited for DataCite for over half an hour; `cairn status` says why."}
      - alert: CairnNoBackup
        expr: min(cairn_backup_age_seconds) == +Inf
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "This cluster has no scheduled backup; give every CN --backup-to, and see `cairn status`."}
      - alert: CairnBackupOld
        expr: min(cairn_backup_age_seconds) < +Inf > 1.5 * max(cairn_backup_every_seconds)
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "The last backup is {{ $value | humanizeDuration }} old; see `cairn status`."}
      - alert: CairnBackupFailing
        expr: max(cairn_backup_failing) == 1
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "Scheduled backups fail; `cairn status` names the CN whose log says why."}
