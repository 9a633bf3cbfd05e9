# Example Prometheus rules, for a job "cairn" that scrapes /metrics on every node.
groups:
  - name: cairn
    rules:
      - alert: CairnObjectsLost
        expr: max(cairn_objects{health="lost"}) > 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "Objects have no good copy in reach; see `cairn replicas`."}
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
