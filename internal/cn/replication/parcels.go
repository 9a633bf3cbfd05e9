package replication

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// Parcels at once. They are few, so that a backlog fills them.
const (
	parcelsPerTarget = 6
	parcelsPerPair   = 2
	// slowParcel is how long the queue waits for a source before it goes on to others.
	slowParcel = time.Second
	// fillTime is how long the next parcel may fill, while objects keep coming and the queue is empty.
	fillTime = 300 * time.Millisecond
)

// parcels packs a node's transfers of small objects, by their source.
type parcels struct {
	*driver
	all    map[*shipment]bool // those that are being filled, too
	packed map[string]bool    // PIDs
	// unfit has the tasks that failed in a parcel, and go alone.
	unfit   map[fsm.Task]bool
	ended   chan *shipment
	sending sync.WaitGroup
}

// shipment is one parcel.
type shipment struct {
	source *fsm.Node
	tasks  []fsm.Task
	items  []parcel.Item
	bytes  int64
	sent   time.Time
	made   []bool
}

func newParcels(d *driver) *parcels {
	return &parcels{driver: d, all: map[*shipment]bool{}, packed: map[string]bool{}, unfit: map[fsm.Task]bool{}, ended: make(chan *shipment, parcelsPerTarget)}
}

func takesParcels(n *fsm.Node) bool { return n.Enrolled && parcel.IsTakenBy(&n.Document) }

func (p *parcels) has(pid string) bool { return p.packed[pid] }

func (p *parcels) suits(task fsm.Task, o *fsm.Object, source, target *fsm.Node) bool {
	return o.Meta.Size <= parcel.MaxObject && !p.unfit[task] && takesParcels(source) && takesParcels(target)
}

func (p *parcels) add(task fsm.Task, o *fsm.Object, source *fsm.Node) turn {
	s, outcome := p.findRoom(source, o.Meta.Size)
	if s != nil {
		s.tasks, s.items = append(s.tasks, task), append(s.items, parcel.ItemOf(&o.Meta))
		s.bytes += o.Meta.Size
		p.packed[task.PID] = true
	}
	return outcome
}

func (p *parcels) findRoom(source *fsm.Node, size int64) (*shipment, turn) {
	pair, otherwise := 0, passOver
	for s := range p.all {
		if s.source.Identifier() != source.Identifier() {
			continue
		}
		if s.sent.IsZero() && parcel.Fits(len(s.items), s.bytes, size) {
			return s, started
		}
		if pair++; s.sent.IsZero() || time.Since(s.sent) < slowParcel {
			otherwise = holdOn
		}
	}
	if pair == parcelsPerPair || len(p.all) == parcelsPerTarget || !p.sources.take(source.Identifier()) {
		return nil, otherwise
	}
	s := &shipment{source: source}
	p.all[s] = true
	return s, started
}

// send orders the parcels that have been filled, and reports whether objects are coming in faster than one at a time.
func (p *parcels) send(ctx context.Context, target *fsm.Node) (several bool) {
	for s := range p.all {
		if !s.sent.IsZero() {
			continue
		}
		s.sent, several = time.Now(), several || len(s.items) > 1
		p.sending.Go(func() {
			defer p.sources.release(s.source.Identifier())
			var err error
			if s.made, err = p.order(ctx, s, target); err != nil {
				p.cn.Log.Debug("a parcel was not replicated", "node", p.id, "error", err)
			}
			p.ended <- s
		})
	}
	return several
}

func (d *driver) order(ctx context.Context, s *shipment, target *fsm.Node) ([]bool, error) {
	ctx, cancel := context.WithTimeout(ctx, parcel.Patience(s.items)+10*time.Second)
	defer cancel()
	token := d.cn.TransferToken(parcel.Name(parcel.PIDs(s.items)), s.source.Identifier(), d.id)
	body, err := json.Marshal(mnproto.ParcelOrder{URL: s.source.Document.BaseURL, Token: token, Items: s.items})
	if err != nil {
		return nil, err
	}
	return client.JSON[[]bool](ctx, d.cn.Client(target), client.Request{Method: http.MethodPost, Path: mnproto.PathReplicate, Body: body, Slow: true})
}

// collect forgets the parcels that have ended.
func (p *parcels) collect() {
	for len(p.ended) > 0 {
		s := <-p.ended
		delete(p.all, s)
		for i, task := range s.tasks {
			delete(p.packed, task.PID)
			if i >= len(s.made) || !s.made[i] {
				p.unfit[task] = true
			}
		}
	}
}
