package node

import (
	"cmp"
	"context"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi/cnapi"
	"github.com/cairn-federation/cairn/internal/cn/dois"
	"github.com/cairn-federation/cairn/internal/cn/search"
	"github.com/cairn-federation/cairn/internal/cn/selfcheck"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// gauges reads its values when it is scraped. A label is a name and a value.
type gauges func(report func(name, help string, value float64, label ...string))

func (gauges) Describe(chan<- *prometheus.Desc) {}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	g(func(name, help string, value float64, label ...string) {
		half := len(label) / 2
		if m, err := prometheus.NewConstMetric(prometheus.NewDesc("cairn_"+name, help, label[:half], nil), prometheus.GaugeValue, value, label[half:]...); err == nil {
			out <- m
		}
	})
}

const droppedHelp = "Anonymous requests since the start that were past --anonymous-events, and so not logged."

func one(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func cnMetrics(services *cnapi.Services, dir string) gauges {
	c := services.State
	return func(report func(string, string, float64, ...string)) {
		s := c.Cluster.Status()
		report("raft_is_leader", "1 if this CN leads.", one(s.Leader == s.ID))
		report("raft_has_leader", "1 if this CN knows a leader.", one(s.Leader != ""))
		report("raft_term", "The Raft term; it grows with each election.", float64(s.Term))
		report("raft_commit_index", "The last log entry known to be committed.", float64(s.CommitIndex))
		report("raft_applied_index", "The last log entry applied.", float64(s.AppliedIndex))
		report("raft_snapshot_index", "The log entry of the last snapshot.", float64(s.SnapshotIndex))
		report("cluster_format", "The cluster's format.", float64(s.Format))
		report("upgrade_waiting", "1 if this CN reads a newer format than the cluster's.", one(fsm.NewestFormat() > s.Format))
		for _, m := range s.Members {
			report("member_format", "The newest format that the member reads; 0 if unknown.", float64(m.Format), "member", m.ID)
			report("raft_member_voter", "1 for a voter, 0 for another member.", one(m.Voter), "member", m.ID)
			report("gossip_member_alive", "1 if gossip finds the member alive.", one(m.Alive), "member", m.ID)
		}
		reportTrouble(report, c.Cluster, dir, s)
		report("events_dropped", droppedHelp, float64(services.Events.Spool.Dropped()))
		if free, err := disk.Free(dir); err == nil {
			report("disk_free_bytes", "Room left for this node's data.", float64(free))
		}
		c.ReadLocal(func(v *fsm.View) {
			h := v.Health()
			for health, count := range map[fsm.Health]int64{fsm.Healthy: h.Healthy, fsm.UnderReplicated: h.UnderReplicated, fsm.Lost: h.Lost} {
				report("objects", "Objects by the health of their copies.", float64(count), "health", health.String())
			}
			report("objects_single_copy", "Healthy objects that have one copy by policy.", float64(v.SingleCopies()))
			report("objects_unreachable", "Under-replicated objects with no good copy in reach.", float64(h.Unreachable))
			report("restore_gathering", "1 while restored CNs serve no users, because member nodes have yet to report.",
				one(v.Gathering()))
			backlog := cmp.Or(dois.Backlog(v, dataone.TimeOf(c.Now())), new(api.DOIBacklog))
			report("doi_waiting", "Datasets whose DOIs the registration agency has yet to hear of, or of a change to.", float64(backlog.Waiting))
			report("doi_oldest_wait_seconds", "How long the first of them has waited.", float64(backlog.OldestSeconds))
			reportBackups(report, v.BackupStatus(dataone.TimeOf(c.Now())))
			report("replication_backlog", "Transfers queued or running.", float64(h.Backlog))
			for _, n := range v.Nodes() {
				if n.Active() && !n.Coordinating() {
					s := services.Directory.Summary(v, n)
					report("member_node_up", "1 if the member node answers.", one(n.Up()), "node", s.ID)
					report("member_node_awaited", "1 if it has yet to report since a restore, and is waited for.",
						one(s.Awaited), "node", s.ID)
					report("member_node_objects_waiting", "Objects that are not served until it has.", float64(s.Waiting),
						"node", s.ID)
					report("member_node_copies", "Completed copies on the member node.", float64(s.Copies), "node", s.ID)
					report("member_node_copies_unchecked", "Its copies that cannot be read.", float64(s.Unchecked), "node", s.ID)
					report("member_node_audits_overdue", "Its copies that were not read back within audit-every, up to 1,000.", float64(s.Overdue), "node", s.ID)
					report("member_node_set_aside", "Files that it keeps for its operator to judge.", float64(s.SetAside), "node", s.ID)
					report("member_node_copies_lagging", "Its copies that have yet to show a change or be deleted, up to 1,000; only for a standard node.", float64(s.Lagging), "node", s.ID)
					report("member_node_harvest_refused", "Its objects that a harvest or restored CNs could not take, or that are gone from it, up to 1,000.", float64(s.Refused), "node", s.ID)
				}
			}
		})
	}
}

// reportTrouble covers this CN's own disk and clock.
func reportTrouble(report func(string, string, float64, ...string), c *cluster.Cluster, dir string, s api.ClusterStatus) {
	var self api.ClusterMember
	if i := slices.IndexFunc(s.Members, func(m api.ClusterMember) bool { return m.ID == s.ID }); i >= 0 {
		self = s.Members[i]
	}
	report("cn_damaged", "1 while this CN's log or state is damaged.", one(c.Damage() != nil))
	report("cn_quarantined", "Sets of damaged files that this CN has replaced, and keeps.",
		float64(len(quarantineIn(dir).Sets())))
	report("cn_diverged", "1 if the CNs' states differed when they were last compared.", one(s.Diverged))
	report("cn_sign_in_differs", "1 if the CNs give people their subjects in different ways.", one(s.NamingsDiffer()))
	report("cn_disk_full", "1 if this CN's disk is too full for it to lead.", one(self.DiskFull))
	report("cn_clock_skew_seconds", "How far this CN's clock is ahead of the cluster's time; 0 within two seconds.",
		float64(self.SkewSeconds))
	report("cn_log_ahead_seconds", "How far the log's time is ahead of the cluster's; 0 within two seconds.",
		float64(s.LogAheadSeconds))
}

func witnessMetrics(witnesses *selfcheck.Witnesses) gauges {
	return func(report func(string, string, float64, ...string)) {
		const help = "How far the cluster's time is ahead of most member nodes' clocks; 0 within 30 seconds."
		report("cn_ahead_of_members_seconds", help, float64(witnesses.AheadSeconds()))
	}
}

func searchMetrics(service *search.Service) gauges {
	return func(report func(string, string, float64, ...string)) {
		s := service.Status()
		if s.State == api.SearchOff {
			return
		}
		report("search_ready", "1 if this CN answers searches.", one(s.State == api.SearchReady))
		if s.Counts == nil {
			return
		}
		report("search_objects", "Objects in its index.", float64(s.Counts.Objects))
		report("search_unread", "Those of them whose bytes it has not got yet.", float64(s.Counts.Unread))
		report("search_unreadable", "Those whose bytes cannot be indexed.", float64(s.Counts.Unreadable))
	}
}

func mnMetrics(m *member.Member) gauges {
	return func(report func(string, string, float64, ...string)) {
		report("mn_registered", "1 if the CNs accept this node.", one(m.Registered()))
		report("mn_ready", "1 if the CNs accept this node and its storage answers.", one(m.Ready(context.Background()) == nil))
		report("mn_trash_bytes", "Bytes in the trash, which give way when room is short.", float64(m.TrashBytes()))
		report("events_dropped", droppedHelp, float64(m.Events.Dropped()))
		report("mn_cns_reachable", "1 if a CN answered the last call.", one(m.Online()))
		if free, err := m.Blobs.Free(); err == nil {
			report("disk_free_bytes", "Room left for this node's data.", float64(free))
		}
	}
}
