package main

import (
	"cmp"
	"context"
	"maps"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/node"
)

type cnOptions struct {
	serverOptions
	cluster                cluster.Config
	seed                   fsm.Settings
	secretFile, timing     string
	identity               identityOptions
	clockOffset, listenFor time.Duration
	noSearch               bool
}

func cnCommand() *cobra.Command {
	o := cnOptions{seed: fsm.DefaultSettings()}
	cmd := &cobra.Command{
		Use: "cn", Short: "Run a Coordinating Node", Args: cobra.NoArgs,
		Example: "  cairn cn --id cn1 --data /var/lib/cairn/cn --secret-file /etc/cairn/secret \\\n" +
			"    --http 10.0.0.1:8400 --raft 10.0.0.1:8401 --gossip 10.0.0.1:8402 \\\n    --join 10.0.0.1:8402,10.0.0.2:8402,10.0.0.3:8402 --expect 3",
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := o.config()
			if err != nil {
				return err
			}
			budgeted := os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == ""
			if budgeted { // collect seldom, within a fixed budget
				debug.SetGCPercent(400)
				debug.SetMemoryLimit(cnMemory)
			}
			cn, err := node.StartCN(cfg)
			if err != nil {
				return err
			}
			if budgeted && !o.noSearch {
				go makeRoomForSearch(cmd.Context(), cn)
			}
			return o.serve(cmd.Context(), cn)
		},
	}
	o.addFlags(cmd, "127.0.0.1:8400")
	f := cmd.Flags()
	f.StringVar(&o.secretFile, "secret-file", "", "`file` with the secret that all CNs share")
	f.StringVar(&o.cluster.PeerAddr, "raft", "127.0.0.1:8401", "`address` for the other CNs (TCP)")
	f.StringVar(&o.cluster.GossipAddr, "gossip", "127.0.0.1:8402", "`address` for gossip (TCP and UDP)")
	f.StringVar(&o.cluster.PeerAdvertise, "raft-advertise", "", "`address` at which peers reach --raft, if it differs")
	f.StringVar(&o.cluster.GossipAdvertise, "gossip-advertise", "", "`address` at which peers reach --gossip, if it differs")
	f.StringSliceVar(&o.cluster.Join, "join", nil, "gossip `addresses` of CNs; a DNS name may stand for several")
	f.IntVar(&o.cluster.Expect, "expect", 0, "found a cluster once this many empty CNs meet (default 1 without --join)")
	f.BoolVar(&o.cluster.ReadOnly, "read-only", false, "serve clients, but never vote or lead")
	f.BoolVar(&o.noSearch, "no-search", false, "keep no search index, and answer no queries")
	f.StringVar(&o.timing, "timing", "lan", "lan for one site, wan for CNs a continent apart")
	durationFlag(f, &o.seed.ReservationTTL, "reservation-ttl", o.seed.ReservationTTL, "in a new cluster: how long a reservation lasts")
	durationFlag(f, &o.seed.NodeDownAfter, "node-down-after", o.seed.NodeDownAfter, "in a new cluster: silence until a member node is marked down")
	durationFlag(f, &o.seed.RepairAfter, "repair-after", o.seed.RepairAfter, "in a new cluster: silence until its copies are made anew")
	durationFlag(f, &o.seed.AuditEvery, "audit-every", o.seed.AuditEvery, "in a new cluster: how often every copy is hashed")
	o.identity.addFlags(f)
	f.Uint64Var(&o.cluster.SnapshotEvery, "snapshot-every", 8192, "log `entries` between snapshots, at most")
	durationFlag(f, &o.clockOffset, "clock-offset", 0, "for fault tests: skew the clock that stamps the log")
	f.Lookup("clock-offset").Hidden = true
	durationFlag(f, &o.listenFor, "listen-for", 0, "for tests: how long an empty CN listens for an earlier cluster before it founds one alone")
	f.Lookup("listen-for").Hidden = true
	require(cmd, "secret-file")
	return cmd
}

// cnMemory is the collector's budget. An index adds to it as it grows, up to searchMemory.
const (
	cnMemory     = 340 << 20
	searchMemory = 200 << 20
)

func makeRoomForSearch(ctx context.Context, cn *node.CN) {
	for ok := true; ok; ok = notify.Pace(ctx, 5*time.Second) {
		cn.Coordinator().Peek(func(v *fsm.View) { debug.SetMemoryLimit(cnMemory + min(v.Health().Objects<<10, searchMemory)) })
	}
}

func (o *cnOptions) config() (cfg node.CNConfig, err error) {
	seeded := o.seed.Text()
	maps.DeleteFunc(seeded, func(name, _ string) bool { return fsm.IsSizeSetting(name) }) // which have no flags
	if _, err := o.seed.With(seeded); err != nil {
		return cfg, usagef("--%s", dataone.Describe(err))
	}
	timing, known := map[string]cluster.Timing{"lan": cluster.LAN(), "wan": cluster.WAN()}[o.timing]
	switch {
	case !known:
		return cfg, usagef("--timing is lan or wan")
	case o.cluster.Expect < 0 || o.cluster.ReadOnly && len(o.cluster.Join) == 0:
		return cfg, usagef("--expect cannot be negative, and --read-only needs --join")
	case o.identity.check() != nil:
		return cfg, o.identity.check()
	case len(o.cluster.Join) == 0:
		o.cluster.Expect = cmp.Or(o.cluster.Expect, 1)
	}
	for i, address := range o.cluster.Join {
		o.cluster.Join[i] = strings.TrimSpace(address)
	}
	timing.Listen = cmp.Or(o.listenFor, timing.Listen)
	o.cluster.Timing, o.cluster.Now = timing, func() time.Time { return time.Now().Add(o.clockOffset) }
	if err := o.resolve(); err != nil {
		return cfg, err
	}
	cfg = node.CNConfig{Common: o.Common, Cluster: o.cluster, SecretFile: o.secretFile, Seed: o.seed, NoSearch: o.noSearch}
	err = o.identity.configure(&cfg)
	return cfg, err
}
