package coordinator

import (
	"context"
	"reflect"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// KeepTime is the leader's loop that proposes a tick whenever something is due.
// An idle cluster writes nothing. A long backlog gets a quarter of the time:
// given all of it, it starves requests, and a CN that is behind never catches up.
func (c *Coordinator) KeepTime(ctx context.Context) {
	for {
		var due bool
		c.Peek(func(v *fsm.View) { due = v.Due(dataone.TimeOf(c.Now())) })
		began, pause := time.Now(), 250*time.Millisecond
		if due && c.Do(ctx, &fsm.Tick{}) == nil {
			pause = min(pause, 3*time.Since(began))
		}
		if !notify.Pace(ctx, pause) {
			return
		}
	}
}

// PublishCoordinators is the leader's loop that keeps the CNs in the node list.
func (c *Coordinator) PublishCoordinators(ctx context.Context) {
	for ok := true; ok; ok = notify.Pace(ctx, 500*time.Millisecond) {
		var wanted []dataone.Node
		news := false
		c.Peek(func(v *fsm.View) {
			listed := 0
			for _, n := range v.Nodes() {
				if n.Coordinating() {
					listed++
				}
			}
			for _, m := range c.Cluster.Status().Members {
				known, _ := v.Node(nodeID(m.ID))
				if m.URL == "" && known != nil { // not heard from since this node started
					m.URL, m.Subject = known.Document.BaseURL, certificateSubject(known)
				}
				if m.URL == "" || known != nil && !known.Coordinating() && known.Approved {
					continue
				}
				doc := document(m)
				wanted, news = append(wanted, doc), news || known == nil || !reflect.DeepEqual(known.Document, doc)
			}
			news = news || listed != len(wanted)
		})
		if news {
			if err := c.Do(ctx, &fsm.SetCoordinators{Documents: wanted}); err != nil {
				c.Log.Debug("cannot publish the CNs yet", "error", err)
			}
		}
	}
}
