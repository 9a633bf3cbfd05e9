package fsm

import (
	"context"
	"maps"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// Views and downloads are kept for each item and month, for ever. An item is a dataset's record, or an
// object that is in no record yet. The key of an item precedes its months.

// The kinds of item.
const (
	recordItem = 'd'
	looseItem  = 'o'
)

func itemOfRecord(number int64) key { return tallies.key().tag(recordItem).num(number) }

func itemOfLoose(pid string) key { return tallies.key().tag(looseItem).str(pid) }

// itemsOf returns the items for which a use of an object counts. The first is the object's own.
func itemsOf(o *Object) (items []key) {
	place := o.Place()
	switch {
	case place.Describes != 0:
		return []key{itemOfRecord(place.Describes)}
	case len(place.FileOf) == 0:
		return []key{itemOfLoose(o.Meta.Identifier)}
	}
	for _, number := range place.FileOf[:min(len(place.FileOf), maxSharing)] {
		items = append(items, itemOfRecord(number))
	}
	return items
}

// ObjectUsage counts the requests for one object, without double clicks.
type ObjectUsage struct {
	Views     int64 `cbor:"1,keyasint,omitempty"`
	Downloads int64 `cbor:"2,keyasint,omitempty"`
}

// CountsUsage reports whether the format counts by COUNTER's rules.
func (v *View) CountsUsage() bool { return v.ClusterFormat() >= 3 }

// CheckCountsUsage returns the advice to upgrade, if the format does not.
func (v *View) CheckCountsUsage() error {
	if !v.CountsUsage() {
		return errNeedsFormat(3, v.ClusterFormat())
	}
	return nil
}

// CountedSince returns the month in which usage.Earlier ended.
func (v *View) CountedSince() usage.Month { return usage.MonthOf(v.counters.DatasetsSince) }

func (v *View) ownUsage(pid string) ObjectUsage {
	own, _ := get[ObjectUsage](v, objectUsages.of(pid))
	return own
}

// UsageOfObject returns an object's own counts, with those from before format 3.
func (v *View) UsageOfObject(o *Object) ObjectUsage {
	own, earlier := v.ownUsage(o.Meta.Identifier), v.earlierReads(o.Meta.Identifier)
	own.Downloads += earlier
	if !v.isData(o) {
		own.Views += earlier
	}
	return own
}

func (t *txn) addTally(item key, month usage.Month, more usage.Tally, add func(a, b usage.Tally) usage.Tally) {
	k := slices.Clone(item).num(int64(month))
	before, _ := get[usage.Tally](&t.View, k)
	t.set(k, encode(add(before, more)))
}

func (v *View) addHistory(to usage.History, item key) {
	for k, value := range v.scan(item, nil) {
		to.Add(usage.Month(k.number()), decode[usage.Tally](v, value))
	}
}

// earlierUsage takes each read of an object from before format 3 for another user's.
func (v *View) earlierUsage(o *Object) (tally usage.Tally, found bool) {
	reads := v.earlierReads(o.Meta.Identifier)
	tally.Regular.Views = usage.Count{Total: reads, Unique: reads}
	if v.isData(o) {
		tally.Regular.Downloads = tally.Regular.Views
	}
	return tally, reads > 0 && (v.isData(o) || !o.IsMap())
}

// moveUsage empties one item into another.
func (t *txn) moveUsage(from, to key, add func(a, b usage.Tally) usage.Tally) {
	history := usage.History{}
	t.addHistory(history, from)
	for _, month := range slices.Sorted(maps.Keys(history)) {
		t.addTally(to, month, history[month], add)
		t.delete(slices.Clone(from).num(int64(month)))
	}
}

// bringUsage is the part of saving an object that hands its counts to the first record that it enters.
// Whoever fetched one file probably fetched the others too, so files' unique counts are not added up.
func (t *txn) bringUsage(old, o *Object) {
	if old.InDataset() || !o.InDataset() {
		return
	}
	pid, item, add := o.Meta.Identifier, itemsOf(o)[0], usage.Tally.Plus
	if t.isData(o) {
		add = usage.Tally.Overlapping
	}
	if earlier, found := t.earlierUsage(o); found {
		t.addTally(item, usage.Earlier, earlier, add)
	}
	if t.has(objectUsages.of(pid)) {
		t.moveUsage(itemOfLoose(pid), item, add)
	}
}

// UsageSum adds up the use of datasets for one caller, taking each dataset once.
type UsageSum struct {
	usage.History
	view   *View
	caller Caller
	taken  map[string]bool
}

// NewUsageSum returns an empty sum, which is valid as long as the view.
func (v *View) NewUsageSum(c Caller) *UsageSum {
	return &UsageSum{History: usage.History{}, view: v, caller: c, taken: map[string]bool{}}
}

// Take adds the dataset of science metadata or a map, in all its versions, if the caller may read the object.
// Any other object adds nothing.
func (s *UsageSum) Take(id string) {
	v := s.view
	o, err := v.LookupVersion(s.caller, id)
	switch {
	case err != nil || v.isData(o) || s.taken[string(itemsOf(o)[0])]:
		return
	case o.InDataset():
		s.takeItem(itemsOf(o)[0])
		return
	}
	versions, _ := v.Chain(o)
	for _, version := range versions {
		s.takeLoose(version.Meta.Identifier)
	}
}

func (s *UsageSum) takeItem(item key) {
	s.taken[string(item)] = true
	s.view.addHistory(s.History, item)
}

func (s *UsageSum) takeLoose(pid string) {
	o, err := s.view.Lookup(s.caller, pid, dataone.Read)
	if err != nil || o.InDataset() || s.taken[string(itemOfLoose(pid))] {
		return
	}
	s.takeItem(itemOfLoose(pid))
	if earlier, found := s.view.earlierUsage(o); found {
		s.Add(usage.Earlier, earlier)
	}
}

// UsageWhere adds up the datasets that a caller may read, and whose newest such metadata passes a test.
// It looks at every item that was ever used, and gives up when ctx ends.
func (v *View) UsageWhere(ctx context.Context, c Caller, passes func(metadata *Object) bool) (usage.History, error) {
	sum := usage.History{}
	var item key
	var wanted bool
	for k, value := range v.scan(tallies.key(), nil) {
		if next := k[:len(k)-8]; !slices.Equal(next, item) {
			if ctx.Err() != nil {
				return nil, dataone.InsufficientResources.Errorf("adding up so many datasets took too long; ask for them by identifier")
			}
			item = append(item[:0], next...)
			metadata := v.metadataOfItem(c, item)
			wanted = metadata != nil && passes(metadata)
		}
		if wanted {
			sum.Add(usage.Month(k[len(item):].number()), decode[usage.Tally](v, value))
		}
	}
	return sum, nil
}

// metadataOfItem takes an item's key without its table. It returns nil unless the item is a dataset that the caller may read.
func (v *View) metadataOfItem(c Caller, item key) *Object {
	if item[0] == recordItem {
		metadata, _ := v.ShownTo(c, v.Dataset(item[1:].number()))
		return metadata
	}
	if o, err := v.Lookup(c, item[1:].text(), dataone.Read); err == nil && v.IsMetadata(&o.Meta) {
		return o
	}
	return nil
}
