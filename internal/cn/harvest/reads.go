package harvest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
)

// maxStretch is how many entries of a log are walked before progress is recorded.
const maxStretch = 20_000

// readLog lists reads alone: the federation logs a node's changes as it harvests them.
func readLog(source *client.Client, from, to dataone.Time) list[fsm.LoggedRead] {
	query := between(from, to)
	query.Set("event", fsm.EventRead)
	return list[fsm.LoggedRead]{source, "getLogRecords", "log", "log", query, func(texts map[string]string) fsm.LoggedRead {
		text := func(name string, most int) string { return fmt.Sprintf("%.*s", most, texts[name]) }
		at, _ := dataone.ParseTime(texts["dateLogged"]) // one without a date is passed over
		return fsm.LoggedRead{Entry: text("entryId", 200), Event: fsm.Event{Time: at, Name: text("event", 60), Identifier: text("identifier", 801),
			Subject: cmp.Or(text("subject", 1024), dataone.Public), Address: text("ipAddress", 60), UserAgent: text("userAgent", 256)}}
	}}
}

// takeReadsIfDue follows each pass, so that the objects that were read are known.
func (h *harvester) takeReadsIfDue(ctx context.Context, n *fsm.Node) error {
	var retention time.Duration
	var able bool
	h.cn.Peek(func(v *fsm.View) { retention, able = v.Settings().EventRetention, v.TakesClaims() })
	if !able || n.Harvest.Finished == h.readsFollow {
		return nil
	}
	source, now := h.cn.Client(n), dataone.TimeOf(h.cn.Now())
	for from := max(n.Harvest.Log, now.Add(-retention)); ; {
		to, settled, err := nextStretch(ctx, source, from, now)
		if err == nil {
			err = walk(ctx, readLog(source, from, to), func(page []fsm.LoggedRead) error { return h.takeReads(ctx, page) })
		}
		if err == nil {
			err = h.cn.Do(ctx, &fsm.HarvestLog{Node: h.id, Through: cmp.Or(to, settled)})
		}
		if err != nil {
			return err
		}
		if from = to; to == 0 {
			h.readsFollow = n.Harvest.Finished
			return nil
		}
	}
}

// nextStretch returns where the next walk ends, or zero for the end of the log, and the
// time before which the node is to log nothing more.
func nextStretch(ctx context.Context, source *client.Client, from, now dataone.Time) (to, settled dataone.Time, err error) {
	for {
		p, err := readLog(source, from, to).page(ctx, 0, 1)
		if err != nil {
			return 0, 0, err
		}
		settled = min(now, p.clock).Add(-lookBack)
		half := from + (cmp.Or(to, settled)-from)/2
		if p.total <= maxStretch || half < from.Add(time.Minute) {
			return to, settled, nil
		}
		to = half
	}
}

func (h *harvester) takeReads(ctx context.Context, page []fsm.LoggedRead) error {
	op := &fsm.HarvestLog{Node: h.id, PublicPerDay: h.publicPerDay}
	h.cn.Peek(func(v *fsm.View) {
		page = slices.DeleteFunc(page, func(r fsm.LoggedRead) bool { return r.Event.Name != fsm.EventRead || !v.IsUnheard(op, &r) })
	})
	for op.Reads = range slices.Chunk(page, 250) {
		if err := h.cn.Do(ctx, op); err != nil {
			return err
		}
	}
	return nil
}
