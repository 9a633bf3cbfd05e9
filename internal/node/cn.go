package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi/cnapi"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/dois"
	"github.com/cairn-federation/cairn/internal/cn/eventlog"
	"github.com/cairn-federation/cairn/internal/cn/harvest"
	"github.com/cairn-federation/cairn/internal/cn/replication"
	"github.com/cairn-federation/cairn/internal/cn/selfcheck"
	"github.com/cairn-federation/cairn/internal/cn/webhook"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/datacite"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/store/kv"
	"github.com/cairn-federation/cairn/internal/web/portal"
)

// The parts of a CN's data directory.
const (
	stateDir  = "state"
	raftDir   = "raft"
	eventsDir = "events"
)

func quarantineIn(dir string) disk.Quarantine { return disk.Quarantine(filepath.Join(dir, "damaged")) }

// CNConfig describes a Coordinating Node.
type CNConfig struct {
	// NamingOutvoted, if given, is kept set while most CNs name people otherwise than Cluster.Naming says.
	NamingOutvoted *atomic.Bool

	Common
	// Cluster needs its addresses, membership and timing; StartCN sets the rest.
	Cluster    cluster.Config
	SecretFile string
	Seed       fsm.Settings
	Issuers    []auth.Issuer
	// Provider, if set, signs people in. PortalURL is an address that the CNs share, if they do.
	Provider  *auth.Provider
	PortalURL string
	// Agency, if set, is where DOIs are registered.
	Agency   *datacite.Agency
	Backups  BackupConfig
	NoSearch bool
	// CompareEvery is the least pause between comparisons of the CNs' states; zero is a minute.
	CompareEvery time.Duration
	// ReportPatience is how long users wait after a restore for an MN that does not finish its report; zero is a minute.
	ReportPatience time.Duration
	// For tests of power loss: FS holds the state instead of the disk, and Halted
	// is called once Raft has stopped, before the state is flushed.
	FS     kv.FS
	Halted func()
}

// cnRun is a CN from one opening of its files to their closing.
type cnRun struct {
	*Node
	coordinator *coordinator.Coordinator
	services    cnapi.Services
	digests     *selfcheck.Digests
}

func startRun(cfg CNConfig) (*cnRun, error) {
	secrets, err := auth.ReadSecrets(cfg.SecretFile)
	if err != nil {
		return nil, err
	}
	n, err := prepare(cfg.Common, "cn")
	run := &cnRun{Node: n}
	if err == nil {
		err = cmp.Or(checkRoomToStart(cfg.Dir), seedIfUnmarked(cfg))
	}
	if err == nil {
		err = run.start(cfg, secrets)
	}
	if disk.IsFull(err) {
		err = fmt.Errorf("the disk of %s is full; free some room there, and start the CN again: %w", cfg.Dir, err)
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return run, nil
}

// roomToStart is what opening the state and the log may write.
const roomToStart = 1 << 20

func reservesIn(dir string) (upkeep, urgent disk.Reserve) {
	return disk.Reserve(filepath.Join(dir, "reserve")), disk.Reserve(filepath.Join(dir, "reserve-urgent"))
}

func checkRoomToStart(dir string) error {
	upkeep, urgent := reservesIn(dir)
	upkeep.Release() // the running CN takes each again, if there is room
	if free, _ := disk.Free(dir); free < roomToStart {
		urgent.Release()
	}
	if free, err := disk.Free(dir); err == nil && free < roomToStart {
		return fmt.Errorf("%d bytes are free: %w", free, syscall.ENOSPC)
	}
	return nil
}

func (n *cnRun) start(cfg CNConfig, secrets [][]byte) (err error) {
	if cfg.FS == nil {
		cfg.FS = kv.Disk
	}
	c := &coordinator.Coordinator{ID: cfg.ID, Seed: cfg.Seed, Log: cfg.Log}
	n.coordinator = c
	if c.Store, err = openState(cfg.FS, cfg.Dir, cfg.Log); err != nil {
		return err
	}
	cfg.Log.Info("opened the state", "release", cfg.Version, "format", c.Store.ClusterFormat(), "reads", fsm.NewestFormat())
	n.onClose(func() error {
		if cfg.Halted != nil {
			cfg.Halted()
		}
		return c.Store.Close()
	})
	events := &eventlog.Recorder{State: c}
	events.Spool, err = spool.Open(filepath.Join(cfg.Dir, eventsDir), c.NodeID(), cfg.AnonymousEvents, events.ShipEvents, cfg.Log)
	if err != nil {
		return err
	}
	n.onClose(events.Spool.Close)

	peers := cfg.Cluster
	peers.ID, peers.Dir, peers.URL, peers.Secrets, peers.Logger = cfg.ID, filepath.Join(cfg.Dir, raftDir), n.URL, secrets, cfg.Log
	peers.Format, peers.StateFormat = fsm.NewestFormat(), c.Store.ClusterFormat
	peers.Urgent, peers.Subject = c.Store.IsUrgent, cfg.TLS.ClientSubject()
	peers.UpkeepReserve, peers.UrgentReserve = reservesIn(cfg.Dir)
	peers.StateDir, peers.Quarantine = filepath.Join(cfg.Dir, stateDir), quarantineIn(cfg.Dir)
	peers.LogTime = func() time.Time { return c.Store.Time().Std() }
	peers.Lead = func(ctx context.Context) { n.lead(ctx, cfg) }
	if c.Cluster, err = cluster.New(peers, c.Store); err != nil {
		return err
	}
	n.onClose(c.Cluster.Close)
	n.services = n.wireServices(cfg, events)
	s := &n.services
	c.Applied = s.Restore.Notes.Secure
	if cfg.Provider != nil {
		go portal.Announce(s.Portal) // which ends by itself
	}
	n.digests = &selfcheck.Digests{
		Store: c.Store, Cluster: c.Cluster, Propose: c.Do, Every: cmp.Or(cfg.CompareEvery, time.Minute),
	}
	n.judgeCertificatesBy(c.Cluster.SystemTime)
	if err := errors.Join(noteLog(cfg.Dir), s.Keys.SetSecrets(secrets), c.Cluster.Start()); err != nil {
		return err
	}
	context.AfterFunc(c.Cluster.Failed(), func() { n.fail(context.Cause(c.Cluster.Failed())) })
	n.handOver = func(ctx context.Context) {
		if c.Cluster.IsLeader() {
			if err := c.Cluster.Transfer(ctx, ""); err != nil {
				cfg.Log.Debug("the leadership was not handed over", "error", err)
			}
		}
	}
	n.beforeStop = c.Cluster.Checkpoint
	n.run(n.digests.KeepHashing, n.services.Witnesses.KeepComparing)
	n.run(func(ctx context.Context) { selfcheck.KeepCompacting(ctx, c.Store, c.Cluster, cfg.Log) })
	n.run(events.Spool.Run, s.Content.KeepPreserving, s.Health.KeepHistory, s.Auditor.CheckSuspects, s.Callers.KeepNotingCallers,
		n.keepTidy(cfg.Log), func(ctx context.Context) { n.followSecrets(ctx, cfg, secrets) })
	if cfg.NamingOutvoted != nil {
		n.run(func(ctx context.Context) {
			for notify.Pace(ctx, 250*time.Millisecond) {
				cfg.NamingOutvoted.Store(c.Cluster.NamesPeopleOtherwise())
			}
		})
	}
	if err := n.scheduleBackups(cfg); err != nil {
		return err
	}
	if !cfg.NoSearch {
		n.run(n.services.Search.Run)
	}
	n.api.Metrics.MustRegister(cnMetrics(s, cfg.Dir), searchMetrics(n.services.Search), witnessMetrics(n.services.Witnesses))
	n.serve(cfg.Common, cnapi.New(n.services, n.api))
	return nil
}

// lead runs the leader's loops, and starts them anew when the log's time is taken back.
func (n *cnRun) lead(ctx context.Context, cfg CNConfig) {
	c := n.coordinator
	logTime := selfcheck.LogTime{Store: c.Store, Cluster: c.Cluster, Propose: c.Do, Witnesses: n.services.Witnesses, Log: cfg.Log}
	for ctx.Err() == nil {
		duties, cancel := context.WithCancel(ctx)
		runAll(duties, func(ctx context.Context) { n.runDuties(ctx, cfg) }, func(ctx context.Context) {
			defer cancel()
			logTime.AwaitRewind(ctx)
		})
	}
}

func (n *cnRun) runDuties(ctx context.Context, cfg CNConfig) {
	c := n.coordinator
	for c.Ready(ctx) != nil {
		if !notify.Sleep(ctx, 50*time.Millisecond) {
			return
		}
	}
	// Webhook receivers are outsiders, and are not shown the CN's certificate.
	hooks := n.transport.Clone()
	hooks.TLSClientConfig.GetClientCertificate = nil
	defer hooks.CloseIdleConnections()
	runAll(ctx, c.KeepTime, n.services.Directory.PublishCoordinators, n.digests.KeepMarking, n.services.Restore.Leader.Run,
		n.services.Datasets.KeepAdopting, n.services.Datasets.CloseLeftovers, n.services.Datasets.AnnouncePortal,
		func(ctx context.Context) { replication.Run(ctx, n.forReplication(cfg)) },
		func(ctx context.Context) {
			harvest.Run(ctx, n.forHarvest(cfg), cmp.Or(cfg.AnonymousEvents, spool.AnonymousPerDay))
		},
		func(ctx context.Context) { dois.Run(ctx, n.forDOIs(cfg)) },
		func(ctx context.Context) { webhook.Deliver(ctx, c, hooks, cfg.Log) })
}

// keepTidy clears what cut uploads left in the store.
func (n *cnRun) keepTidy(log hclog.Logger) func(context.Context) {
	return func(ctx context.Context) {
		for ok := true; ok; ok = notify.Sleep(ctx, time.Hour) {
			if err := n.blobs.Tidy(ctx); err != nil && ctx.Err() == nil {
				log.Warn("cannot tidy the store yet", "error", err)
			}
		}
	}
}

// followSecrets takes up changes to the secret file.
func (n *cnRun) followSecrets(ctx context.Context, cfg CNConfig, current [][]byte) {
	for complained := false; notify.Pace(ctx, time.Second); {
		secrets, err := auth.ReadSecrets(cfg.SecretFile)
		if err == nil && !slices.EqualFunc(secrets, current, slices.Equal) {
			current, err = secrets, errors.Join(n.coordinator.Cluster.SetSecrets(secrets), n.services.Keys.SetSecrets(secrets))
			cfg.Log.Info("the secret file changed", "secrets", len(secrets))
		}
		if err != nil && !complained {
			cfg.Log.Error("cannot take up the secret file; the secrets in use stay", "error", err)
		}
		complained = err != nil
	}
}
