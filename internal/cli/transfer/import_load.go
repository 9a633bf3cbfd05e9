package transfer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// importLoad leaves out an object that conflicts, and with it its whole dataset, whose versions would mean other files.
func (m *importer) importLoad(ctx context.Context, l *load) error {
	if err := m.judge(ctx, l.items); err != nil {
		return err
	}
	files, descriptions := l.split()
	bringsFiles := slices.ContainsFunc(files, (*item).isNew)
	why := l.whyNotWhole(descriptions)
	if why == "" {
		why = m.whyNotOnTheseTerms(files, descriptions)
	}
	if why != "" {
		m.conflict("dataset", l.name(), why)
		return nil
	}
	for some := range slices.Chunk(files, objectsAtOnce) {
		if err := m.ship(ctx, some, nil); err != nil {
			return fmt.Errorf("%s: %w", l.name(), err)
		}
	}
	if l.dataset == nil {
		return nil
	}
	record, isNew := l.dataset, !descriptions[0].verdict.Describes
	if !isNew && !bringsFiles { // an earlier run has done it all
		record = nil
	}
	if err := m.ship(ctx, descriptions, record); err != nil {
		return fmt.Errorf("%s: %w", l.name(), err)
	}
	if isNew {
		m.note(func(done *Imported) { done.Datasets++ })
	}
	return nil
}

// split keeps the order of the versions.
func (l *load) split() (files, descriptions []*item) {
	byPID := map[string]*item{}
	for _, i := range slices.Backward(l.items) {
		byPID[i.ID()] = i
	}
	if l.dataset != nil {
		for _, pid := range l.dataset.Descriptions() {
			descriptions = append(descriptions, byPID[pid])
			delete(byPID, pid)
		}
	}
	return slices.DeleteFunc(slices.Clone(l.items), func(i *item) bool { return byPID[i.ID()] != i }), descriptions
}

// whyNotWhole says what keeps a dataset from being imported, if anything does.
func (l *load) whyNotWhole(descriptions []*item) string {
	if l.dataset == nil {
		return ""
	}
	if slices.Contains(descriptions, nil) {
		return "it lacks the record of one of its versions"
	}
	for _, i := range l.items {
		if i.verdict.Prospect == portable.Conflicting {
			return i.ID() + ": " + i.verdict.Why
		}
	}
	if slices.ContainsFunc(descriptions, func(i *item) bool { return i.verdict.Describes != descriptions[0].verdict.Describes }) {
		return "it is here already, with other versions, and is left as it is"
	}
	last := portable.Shipment{Dataset: l.dataset}
	for _, i := range descriptions {
		last.Objects = append(last.Objects, i.Object)
	}
	if text, _ := json.Marshal(last); len(text) > portable.MaxShipment { // it was read as JSON
		return "it has had more files and versions than one import can register; publish its files anew"
	}
	return ""
}

// whyNotOnTheseTerms keeps a bag's dataset from taking in files that came with another owner or other access.
func (m *importer) whyNotOnTheseTerms(files, descriptions []*item) string {
	if m.Owner == "" || descriptions[0].verdict.Describes {
		return ""
	}
	for _, i := range files {
		switch here := i.verdict; {
		case here.Holder == "" || here.Prospect == portable.DeletedHere:
		case dataone.NormalSubject(here.Holder) != dataone.NormalSubject(m.Owner):
			return i.ID() + " is here already, and belongs to " + here.Holder + "; give that as --owner"
		case here.IsLoose && here.IsPublic != access.IsPublic(&i.Meta):
			return i.ID() + " is here with other access, as an earlier run may have left it; give --public just as that did"
		}
	}
	return ""
}

// judge asks what would become of each item, and adds what only the whole source can tell.
func (m *importer) judge(ctx context.Context, items []*item) error {
	for some := range slices.Chunk(items, portable.MaxAtOnce) {
		probes := make([]portable.Probe, len(some))
		for place, i := range some {
			probes[place] = i.Probe()
		}
		verdicts, err := post[[]portable.Verdict](ctx, m.CN, portable.PathProbe, nil, probes)
		if err != nil {
			return err
		}
		if len(verdicts) != len(some) {
			return client.ErrMalformed
		}
		for place, i := range some {
			i.verdict = verdicts[place]
			why, err := m.objectionTo(ctx, i)
			if err != nil {
				return err
			}
			if why != "" {
				i.verdict = portable.Verdict{Prospect: portable.Conflicting, Why: why}
			}
		}
	}
	return nil
}

func (i *item) isNew() bool {
	return i.verdict.Prospect == portable.New || i.verdict.Prospect == portable.Uploaded
}

func (m *importer) objectionTo(ctx context.Context, i *item) (string, error) {
	if !i.isNew() {
		return "", nil
	}
	if member := i.verdict.InSeries; member != "" && m.series[member] != i.Meta.SeriesID {
		return "its series has other objects here", nil
	}
	if i.Harvested && !i.Deleted && m.Node == "" { // what its node closed later would stay open here
		return "it belongs to the standard node " + i.Meta.AuthoritativeMemberNode + "; register that and let it be harvested, " +
			"or, if it is gone for good, name the object's new authority with --node", nil
	}
	if isFromBag := m.Owner != ""; isFromBag || i.Deleted { // a bag's owner is named as it is known here
		return "", nil
	}
	subject, err := m.strangers.firstOf(ctx, sharedWith(&i.Object))
	if subject == "" {
		return "", err
	}
	return "it is shared with " + subject + ", which stands for other people here", nil
}

// ship sends the bytes that are missing, and registers the items. A node may restart or fail in between, so it tries again.
func (m *importer) ship(ctx context.Context, items []*item, d *portable.Dataset) (err error) {
	first := make([]portable.Verdict, len(items))
	for place, i := range items {
		first[place] = i.verdict
	}
	for try := 0; !m.DryRun; try++ {
		if err = m.shipOnce(ctx, items, d); err == nil {
			break
		}
		if try == 2 || ctx.Err() != nil || errors.Is(err, dataone.InsufficientResources) {
			return err
		}
		if err := m.judge(ctx, items); err != nil {
			return err
		}
	}
	for place, i := range items {
		if i.verdict.Prospect != portable.Conflicting {
			i.verdict = first[place]
		}
		m.count(i)
	}
	return nil
}

func (m *importer) shipOnce(ctx context.Context, items []*item, d *portable.Dataset) error {
	shipment := portable.Shipment{Dataset: d}
	var unsent, lost []publish.Cargo
	var zips unpacker
	defer zips.clear()
	for _, i := range items {
		var cargo publish.Cargo
		var err error
		switch prospect := i.verdict.Prospect; {
		case prospect == portable.Conflicting:
			continue
		case i.SHA256 == "":
		case prospect == portable.New:
			cargo, err = zips.cargo(i)
			unsent = append(unsent, cargo)
		case prospect == portable.Lost:
			cargo, err = zips.cargo(i)
			lost = append(lost, cargo)
		default:
			m.Progress(i.Meta.Size)
		}
		if err != nil {
			return err
		}
		if i.isNew() || i.verdict.Unheard {
			shipment.Objects = append(shipment.Objects, i.Object)
		}
	}
	if err := cmp.Or(m.Unload(ctx, unsent, m.Node), m.Replenish(ctx, lost, m.Node)); err != nil || len(shipment.Objects) == 0 && d == nil {
		return err
	}
	_, err := post[struct{}](ctx, m.CN, portable.PathImport, nil, shipment)
	return err
}

// count notes what has become of an item. An earlier record of an object that has been met counts for nothing.
func (m *importer) count(i *item) {
	m.mu.Lock()
	defer m.mu.Unlock()
	done, wasMet := &m.done, m.met[i.ID()]
	conflict := func(why string) {
		done.Conflicts = append(done.Conflicts, portable.Conflict{Kind: "object", Name: i.ID(), Why: why})
	}
	m.met[i.ID()] = true
	switch prospect := i.verdict.Prospect; {
	case prospect == portable.Lost && i.SHA256 != "" && !wasMet:
		done.Present, done.Mended = done.Present+1, done.Mended+1
	case wasMet:
	case prospect == portable.Conflicting:
		conflict(i.verdict.Why)
	case prospect == portable.DeletedHere:
		conflict("it has been deleted here, and stays so")
	case prospect == portable.Outdated && i.Deleted:
		conflict("it was deleted there, and is not here; `cairn delete` deletes it")
	case prospect == portable.Outdated:
		conflict("it is here with earlier system metadata, which is left as it is; compare the two, since it may have been closed")
	case !i.isNew():
		done.Present++
	case i.Deleted:
		done.Tombstones++
	case i.SHA256 == "":
		done.WithoutBytes++
	default:
		done.Objects, done.Bytes = done.Objects+1, done.Bytes+i.Meta.Size
	}
}
