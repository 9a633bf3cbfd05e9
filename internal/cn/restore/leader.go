package restore

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const (
	// silence is how long an awaited node may fail its probes before the gathering ends without it.
	silence = 3 * time.Second
	// standardPatience is how long the reading of a standard node's records holds up the gathering.
	// It may take hours, and the objects on that node go on waiting anyway.
	standardPatience = 30 * time.Second
	// ownPatience is the same for the report of one of Cairn's own nodes, which may answer and never finish.
	ownPatience = 60 * time.Second

	probeTimeout = 2 * time.Second
	lookEvery    = 100 * time.Millisecond
)

// Leader is the leader's work after a restore.
type Leader struct {
	cn  CN
	log hclog.Logger
	// OwnPatience, unless it is zero, takes the place of ownPatience. Set it before Run.
	OwnPatience time.Duration
}

// Run ends the gathering when it is time, and reads the records of standard nodes until ctx ends.
func (l *Leader) Run(ctx context.Context) {
	var listening sync.WaitGroup
	defer listening.Wait()
	listening.Go(func() { // the state gathers again if it learns of a node that it does not list
		for ok := true; ok; ok = notify.Sleep(ctx, time.Second) {
			l.listen(ctx)
		}
	})
	notify.Supervise(ctx, l.cn.Changed, time.Second, l.unreportedStandardNodes, l.keepReading)
}

// listen waits until every awaited node has reported, is silent or has had its time.
func (l *Leader) listen(ctx context.Context) {
	began := time.Now()
	answered := map[string]time.Time{}
	for ok := true; ok; ok = notify.Sleep(ctx, lookEvery) {
		listening, mayEnd := true, false
		var awaited []*fsm.Node
		l.cn.ReadLocal(func(v *fsm.View) {
			listening, mayEnd = v.Listening(), v.MayEndGathering()
			awaited = slices.DeleteFunc(slices.Clone(v.Nodes()), func(n *fsm.Node) bool { return !n.Awaited })
		})
		if !listening {
			return
		}
		for i, err := range l.probeAll(ctx, awaited) {
			if err == nil {
				answered[awaited[i].Identifier()] = time.Now()
			}
		}
		isReporting := func(n *fsm.Node) bool {
			return time.Since(answered[n.Identifier()]) < silence && time.Since(began) < l.patienceWith(n)
		}
		// Nodes that joined after the backup are not awaited until they enrol or a note names them,
		// so there is a least time.
		if mayEnd && time.Since(began) >= noteTime && !slices.ContainsFunc(awaited, isReporting) {
			l.endGathering(ctx, awaited)
		}
	}
}

func (l *Leader) patienceWith(n *fsm.Node) time.Duration {
	if n.Enrolled {
		return cmp.Or(l.OwnPatience, ownPatience)
	}
	return standardPatience
}

func (l *Leader) probeAll(ctx context.Context, nodes []*fsm.Node) []error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return batcher.All(len(nodes), func(i int) error { return l.cn.Probe(ctx, nodes[i]) })
}

func (l *Leader) endGathering(ctx context.Context, awaited []*fsm.Node) {
	if err := l.cn.Do(ctx, &fsm.EndGathering{}); err != nil {
		l.log.Debug("cannot end the gathering yet", "error", err)
		return
	}
	l.log.Info("the member nodes have had their time to report since the restore; serving users")
	for _, n := range awaited {
		l.log.Warn("a member node has not reported since the restore, so its objects wait", "node", n.Identifier(),
			"fix", "start it, or run `cairn cluster resume`")
	}
}
