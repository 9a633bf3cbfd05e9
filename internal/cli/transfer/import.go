package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// Import is an administrator's order to bring a folder in.
type Import struct {
	publish.Federation
	Dir string
	// Node is the member node that is to take the bytes. Empty is each object's former one, or else any.
	Node string
	// Owner gets the datasets that are in bags. Public opens those, but for what a bag says was closed.
	Owner  string
	Public bool
	// Partial goes on with what is sound of a damaged or unfinished folder.
	Partial bool
	DryRun  bool
	// Begin is told how many bytes there are, once they have been verified.
	Begin func(bytes int64)
}

// Imported says what a run has done or, in a dry run, would do.
type Imported struct {
	Datasets int   `json:"datasets"`
	Objects  int   `json:"objects"`
	Bytes    int64 `json:"bytes"`
	// Tombstones counts deleted objects, and WithoutBytes those that came as lost.
	Tombstones   int `json:"tombstones"`
	WithoutBytes int `json:"withoutBytes"`
	// Present counts the objects that were here already, and Mended those among them that had no copy.
	Present   int                 `json:"present"`
	Mended    int                 `json:"mended"`
	Conflicts []portable.Conflict `json:"conflicts"`
	// Faults is what is wrong with the folder.
	Faults []string `json:"faults"`
}

// ErrUnsound is for a folder that is damaged or incomplete.
var ErrUnsound = errors.New("nothing was imported")

// importer is one run.
type importer struct {
	Import
	source
	strangers *strangers

	mu   sync.Mutex
	done Imported
	// met has the PIDs that have been counted.
	met map[string]bool
}

// Run verifies the whole folder, and then imports it.
func (order Import) Run(ctx context.Context) (Imported, error) {
	m := &importer{Import: order, met: map[string]bool{}}
	m.done.Conflicts, m.done.Faults = []portable.Conflict{}, []string{}
	if _, err := post[[]portable.Verdict](ctx, m.CN, portable.PathProbe, nil, []portable.Probe{}); err != nil { // before hours of reading
		return m.done, err
	}
	read := m.readBags
	if ocfl.IsRoot(m.Dir) {
		if m.Owner != "" || m.Public {
			return m.done, dataone.InvalidRequest.Errorf("an export keeps its owners and access; --owner and --public are for bags")
		}
		root, err := ocfl.Open(m.Dir)
		if err != nil {
			return m.done, err
		}
		defer func() { _ = root.Close() }()
		read = func(ctx context.Context) (source, []string, error) { return readExport(ctx, root) }
	}
	found, faults, err := read(ctx)
	if err != nil {
		return m.done, err
	}
	m.source, m.done.Faults = found, append(m.done.Faults, faults...)
	if len(m.done.Faults) > 0 && !m.Partial {
		return m.done, fmt.Errorf("%w, since %s is damaged or incomplete; mend it, or add --partial to import what is sound", ErrUnsound, m.Dir)
	}
	m.strangers = newStrangers(m.CN, found)
	m.Begin(m.bytes)
	for _, step := range []func(context.Context) error{m.importPeople, m.importLoads, m.importLedger} {
		if err := step(ctx); err != nil {
			return m.done, err
		}
	}
	return m.done, nil
}

// importLoads keeps to the source's order where that matters: a load waits for those before it if it shares an object or a series with one.
func (m *importer) importLoads(ctx context.Context) error {
	work, underWay := newCrew(ctx), map[string]bool{}
	begin := func(l *load) error {
		if slices.ContainsFunc(l.items, func(i *item) bool { return underWay[i.ID()] || underWay[i.Meta.SeriesID] }) {
			if err := work.wait(); err != nil {
				return err
			}
			work, underWay = newCrew(ctx), map[string]bool{}
		}
		for _, i := range l.items {
			underWay[i.ID()], underWay[cmp.Or(i.Meta.SeriesID, i.ID())] = true, true
		}
		work.start(len(l.items), func(ctx context.Context) error { return m.importLoad(ctx, l) })
		return nil
	}
	for l, err := range m.joinedLoads(ctx) {
		if err == nil {
			err = cmp.Or(work.ctx.Err(), begin(l))
		}
		if err != nil {
			return work.fail(err)
		}
	}
	return work.wait()
}

// joinedLoads yields the source's, with neighbours that are no datasets put together.
func (m *importer) joinedLoads(ctx context.Context) iter.Seq2[*load, error] {
	return func(yield func(*load, error) bool) {
		loose := new(load)
		flush := func() bool {
			full := loose
			loose = new(load)
			return len(full.items) == 0 || yield(full, nil)
		}
		for _, read := range m.loads {
			l, err := read(ctx)
			if err == nil && l.dataset == nil {
				if loose.items = append(loose.items, l.items...); len(loose.items) >= objectsAtOnce/2 && !flush() {
					return
				}
			} else if !flush() || !yield(l, err) {
				return
			}
		}
		flush()
	}
}

func (m *importer) note(change func(*Imported)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.done)
}

func (m *importer) conflict(kind, name, why string) {
	m.note(func(done *Imported) {
		done.Conflicts = append(done.Conflicts, portable.Conflict{Kind: kind, Name: name, Why: strings.TrimSpace(why)})
	})
}
