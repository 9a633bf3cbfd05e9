package harvest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/eventlog"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// maxStretch is how many entries of a log are walked before progress is recorded.
const maxStretch = 20_000

// readLog lists reads alone: the federation logs a node's changes as it harvests them.
func readLog(source *client.Client, from, to dataone.Time) list[fsm.LoggedRead] {
	query := between(from, to)
	query.Set("event", terms.EventRead)
	return list[fsm.LoggedRead]{source, "getLogRecords", "log", "log", query, func(texts map[string]string) fsm.LoggedRead {
		text := func(name string, most int) string { return fmt.Sprintf("%.*s", most, texts[name]) }
		at, _ := dataone.ParseTime(texts["dateLogged"]) // one without a date is passed over
		return fsm.LoggedRead{Entry: text("entryId", 200), Event: fsm.Event{Time: at, Name: text("event", 60), Identifier: text("identifier", 801),
			Subject: cmp.Or(text("subject", 1024), dataone.Public), Address: text("ipAddress", 60), UserAgent: text("userAgent", 256)}}
	}}
}

// knownUpTo returns when the federation last knew all the node's objects. Its log is read
// after each pass, or on its schedule if it holds only replicas.
func (h *harvester) knownUpTo(n *fsm.Node, copies int64) dataone.Time {
	switch now := h.cn.Now(); {
	case n.Harvestable():
		return n.Harvest.Finished
	case copies > 0 && (h.readsFollow == 0 || now.After(nextRun(n.Document.Synchronization, h.readsFollow.Std()))):
		return dataone.TimeOf(now)
	}
	return h.readsFollow
}

func (h *harvester) takeReadsIfDue(ctx context.Context, n *fsm.Node) error {
	var retention time.Duration
	known := h.readsFollow
	h.cn.ReadLocal(func(v *fsm.View) {
		retention, known = v.Settings().EventRetention, h.knownUpTo(n, v.Usage(h.id).Copies)
	})
	if known == h.readsFollow {
		return nil
	}
	if err := h.takeLog(ctx, n, retention, known); err != nil && !errors.Is(err, dataone.NotImplemented) {
		return err
	}
	h.readsFollow = known
	return nil
}

func (h *harvester) takeLog(ctx context.Context, n *fsm.Node, retention time.Duration, known dataone.Time) error {
	source, now := h.cn.Client(n), dataone.TimeOf(h.cn.Now())
	for from := max(n.Harvest.Log, now.Add(-retention)); ; {
		to, settled, err := nextStretch(ctx, source, from, now, known)
		if err != nil {
			return err
		}
		if err := walk(ctx, readLog(source, from, to), func(page []fsm.LoggedRead) error { return h.takeReads(ctx, page) }); err != nil {
			return err
		}
		if err := h.cn.Do(ctx, &fsm.HarvestLog{Node: h.id, Through: cmp.Or(to, settled)}); err != nil || to == 0 {
			return err
		}
		from = to
	}
}

// nextStretch returns where the next walk ends, or zero for the end of the log, and the
// time before which the node is to log nothing more, and all that was read is known.
func nextStretch(ctx context.Context, source *client.Client, from, now, known dataone.Time) (to, settled dataone.Time, err error) {
	for {
		p, err := readLog(source, from, to).page(ctx, 0, 1)
		if err != nil {
			return 0, 0, err
		}
		settled = min(now, p.clock).Add(-lookBack) - max(now-known, 0)
		half := from + (cmp.Or(to, settled)-from)/2
		if p.total <= maxStretch || half < from.Add(time.Minute) {
			return to, settled, nil
		}
		to = half
	}
}

func (h *harvester) takeReads(ctx context.Context, page []fsm.LoggedRead) error {
	op := &fsm.HarvestLog{Node: h.id, PublicPerDay: h.publicPerDay}
	h.cn.ReadLocal(func(v *fsm.View) {
		page = slices.DeleteFunc(page, func(r fsm.LoggedRead) bool {
			return r.Event.Name != terms.EventRead ||
				!v.IsUnheard(op, &r)
		})
		known := eventlog.Classifier{}
		for i := range page {
			page[i].Event.Visit = known.VisitOf(v, &page[i].Event, "")
		}
	})
	for op.Reads = range slices.Chunk(page, 250) {
		if err := h.cn.Do(ctx, op); err != nil {
			return err
		}
	}
	return nil
}
