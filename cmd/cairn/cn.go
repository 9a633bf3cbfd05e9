package main

import (
	"cmp"
	"context"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/node"
)

type cnOptions struct {
	serverOptions
	cn                     node.CNConfig
	secretFile, timing     string
	identity               identityOptions
	agency                 agencyOptions
	clockOffset, listenFor time.Duration
	noSearch               bool
}

func cnCommand() *cobra.Command {
	o := cnOptions{cn: node.DefaultCNConfig()}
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
	f.StringVar(&o.cn.Cluster.PeerAddr, "raft", "127.0.0.1:8401", "`address` for the other CNs (TCP)")
	f.StringVar(&o.cn.Cluster.GossipAddr, "gossip", "127.0.0.1:8402", "`address` for gossip (TCP and UDP)")
	f.StringVar(&o.cn.Cluster.PeerAdvertise, "raft-advertise", "", "`address` at which peers reach --raft, if it differs")
	f.StringVar(&o.cn.Cluster.GossipAdvertise, "gossip-advertise", "", "`address` at which peers reach --gossip, if it differs")
	f.StringSliceVar(&o.cn.Cluster.Join, "join", nil, "gossip `addresses` of CNs; a DNS name may stand for several")
	f.IntVar(&o.cn.Cluster.Expect, "expect", 0, "found a cluster once this many empty CNs meet (default 1 without --join)")
	f.BoolVar(&o.cn.Cluster.ReadOnly, "read-only", false, "serve clients, but never vote or lead")
	f.BoolVar(&o.noSearch, "no-search", false, "keep no search index, and answer no queries")
	f.StringVar(&o.timing, "timing", "lan", "lan for one site, wan for CNs a continent apart")
	durationFlag(f, &o.cn.Seed.ReservationTTL, "reservation-ttl", o.cn.Seed.ReservationTTL,
		"in a new cluster: how long a reservation lasts")
	durationFlag(f, &o.cn.Seed.NodeDownAfter, "node-down-after", o.cn.Seed.NodeDownAfter,
		"in a new cluster: silence until a member node is marked down")
	durationFlag(f, &o.cn.Seed.RepairAfter, "repair-after", o.cn.Seed.RepairAfter,
		"in a new cluster: silence until its copies are made anew")
	durationFlag(f, &o.cn.Seed.AuditEvery, "audit-every", o.cn.Seed.AuditEvery,
		"in a new cluster: how often every copy is hashed")
	f.StringVar(&o.cn.Backups.To, "backup-to", "", "`place` for scheduled backups: a folder, or a bucket's URL as for --s3")
	durationFlag(f, &o.cn.Backups.Every, "backup-every", 24*time.Hour, "pause between scheduled backups")
	f.IntVar(&o.cn.Backups.Keep, "backup-keep", 14, "`number` of scheduled backups to keep")
	f.StringSliceVar(&o.cn.Backups.Recipients, "backup-recipient", nil, "age public `keys` to encrypt scheduled backups to")
	o.identity.addFlags(f)
	o.agency.addFlags(f)
	f.Uint64Var(&o.cn.Cluster.SnapshotEvery, "snapshot-every", 8192, "log `entries` between snapshots, at most")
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
		if objects, known := cn.CountObjects(); known {
			debug.SetMemoryLimit(cnMemory + min(objects<<10, searchMemory))
		}
	}
}

func (o *cnOptions) config() (cfg node.CNConfig, err error) {
	if err := o.cn.CheckSeed(); err != nil {
		return cfg, usagef("--%s", dataone.Describe(err))
	}
	timing, known := node.TimingNamed(o.timing)
	switch {
	case !known:
		return cfg, usagef("--timing is lan or wan")
	case o.cn.Cluster.Expect < 0 || o.cn.Cluster.ReadOnly && len(o.cn.Cluster.Join) == 0:
		return cfg, usagef("--expect cannot be negative, and --read-only needs --join")
	case o.identity.check() != nil:
		return cfg, o.identity.check()
	case len(o.cn.Cluster.Join) == 0:
		o.cn.Cluster.Expect = cmp.Or(o.cn.Cluster.Expect, 1)
	}
	for i, address := range o.cn.Cluster.Join {
		o.cn.Cluster.Join[i] = strings.TrimSpace(address)
	}
	timing.Listen = cmp.Or(o.listenFor, timing.Listen)
	o.cn.Cluster.Timing, o.cn.Cluster.Now = timing, func() time.Time { return time.Now().Add(o.clockOffset) }
	if err := o.resolve(); err != nil {
		return cfg, err
	}
	if err := o.cn.Backups.Check(o.Dir); err != nil {
		return cfg, usageError{err}
	}
	cfg = o.cn
	cfg.Common, cfg.SecretFile, cfg.NoSearch = o.Common, o.secretFile, o.noSearch
	err = cmp.Or(o.identity.configure(&cfg), o.agency.configure(&cfg))
	return cfg, err
}
