package fsm

import (
	"cmp"
	"iter"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// The catalogue lists every dataset that is public or has been, in the order of their last changes. An item that
// changes moves to the end, so a harvester that walks the list while it changes misses nothing.

// The sections of the table catalogue.
const (
	itemsInOrder = 'o' // time, sequence: Item
	itemPlaces   = 'p' // identifier: its Place
	portalURL    = 'u' // the address in the records
)

// Item is a series of science metadata, or one such object that is in no series. Its record follows from
// these fields and the bytes of the Metadata, so it is dated anew exactly when one of them changes.
type Item struct {
	ID    string `cbor:"1,keyasint"`
	Place Place  `cbor:"2,keyasint"`
	// Node is where the dataset was deposited.
	Node string `cbor:"3,keyasint,omitempty"`
	// Metadata is the newest that is public. It is empty, like the fields below, once the item is gone.
	Metadata string `cbor:"4,keyasint,omitempty"`
	// VersionID and Version say which version that is.
	VersionID string     `cbor:"5,keyasint,omitempty"`
	Version   int        `cbor:"6,keyasint,omitempty"`
	Files     FileAccess `cbor:"7,keyasint,omitempty"`
	// DOI is the one that the dataset was given beside its identifier.
	DOI string `cbor:"8,keyasint,omitempty"`
	// Repository is the federation's name, which the record may give as the publisher.
	Repository string `cbor:"9,keyasint,omitempty"`
	// Waits is set while the metadata waits after a restore, and Unpreserved until a CN has its bytes.
	Waits       bool `cbor:"10,keyasint,omitempty"`
	Unpreserved bool `cbor:"11,keyasint,omitempty"`
	// Portal is the address that the record leads to, if the CNs share one.
	Portal string `cbor:"12,keyasint,omitempty"`
}

// Place is where an item is in the catalogue.
type Place struct {
	Changed  dataone.Time `cbor:"1,keyasint"`
	Sequence int64        `cbor:"2,keyasint"`
}

func (p Place) key() key { return key{}.num(int64(p.Changed)).num(p.Sequence) }

// IsGone reports whether the dataset was public, and no longer is, or has been archived or superseded.
func (i Item) IsGone() bool { return i.Metadata == "" }

// PreservingTime is how long the CNs may take to copy an item's metadata before that dates the item anew.
const PreservingTime = time.Minute

func itemKey(p Place) key { return append(catalogue.key().tag(itemsInOrder), p.key()...) }

// Item returns the catalogue's entry under an identifier.
func (v *View) Item(id string) (item Item, found bool) {
	if place, isListed := get[Place](v, catalogue.key().tag(itemPlaces).str(id)); isListed {
		return get[Item](v, itemKey(place))
	}
	return item, false
}

// Items yields the catalogue from a place on.
func (v *View) Items(from Place) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		for _, value := range v.scan(catalogue.key().tag(itemsInOrder), from.key()) {
			if item := decode[Item](v, value); v.err != nil || !yield(item) {
				return
			}
		}
	}
}

func itemOf(o *Object) string { return cmp.Or(o.Meta.SeriesID, o.Meta.Identifier) }

// maxPassedOver is how many closed versions may lie between a public one and that which supersedes it.
const maxPassedOver = 100

// nextOpen returns the nearest version in one direction that is public, or nil.
func (v *View) nextOpen(o *Object, forward bool) *Object {
	for range maxPassedOver {
		if o = v.linked(o, forward); o == nil || o.isOpen() {
			return o
		}
	}
	return nil
}

// itemsAround returns those that a change to an object can alter.
func (v *View) itemsAround(o *Object) []string {
	ids := []string{itemOf(o), o.Meta.Identifier} // it may have just joined its series
	if earlier := v.nextOpen(o, false); earlier != nil {
		ids = append(ids, itemOf(earlier))
	}
	return ids
}

// listedMetadata returns the object that an item shows, or nil.
func (v *View) listedMetadata(id string) *Object {
	n := v.name(id)
	o := n.Object
	if n.Series != nil {
		o = v.Object(n.Series.Head)
	}
	for steps := 0; o != nil && !o.isOpen() && itemOf(o) == id && steps < MaxVersions; steps++ {
		o = v.linked(o, false)
	}
	if !o.isOpen() || itemOf(o) != id || o.Meta.Archived || !v.describesDataset(o) {
		return nil
	}
	if later := v.nextOpen(o, true); later != nil && itemOf(later) != id {
		return nil
	}
	return o
}

// describesDataset is false for a portal or a collection, which are science metadata too.
func (v *View) describesDataset(o *Object) bool {
	isOf := func(family string) bool {
		return strings.HasPrefix(o.Meta.FormatID, "https://purl.dataone.org/"+family)
	}
	return v.IsMetadata(&o.Meta) && o.Original == "" && !isOf("portals-") && !isOf("collections-")
}

func (v *View) itemNow(id string) Item {
	o := v.listedMetadata(id)
	if o == nil {
		return Item{ID: id}
	}
	shown := v.lastOpenEditionOf(o)
	item := Item{
		ID: id, Node: o.Meta.OriginMemberNode, Metadata: o.Meta.Identifier, VersionID: shown.ID, Version: shown.Number,
		Files: v.FileAccessOf(shown), Repository: v.Settings().RepositoryName, Waits: o.Waiting(), Unpreserved: o.Kept && !o.Preserved,
		Portal: v.CataloguedPortal(),
	}
	if row := v.WholeDOI(o); row != nil {
		item.DOI = string(row.Name)
	} else if row := v.mintedIdentifier(o.Meta.Identifier); row != nil {
		item.DOI = string(row.Name)
	}
	return item
}

func (t *txn) refreshItem(id string) {
	was, isListed := t.Item(id)
	item := t.itemNow(id)
	item.Place, item.Node = was.Place, cmp.Or(was.Node, item.Node) // it stays in its set
	isAhead := was.Place.Changed > t.now()                         // since a rewind
	if item == was && !isAhead || !isListed && item.IsGone() && !t.wasListedBeforeRestore(id) {
		return
	}
	t.saveItem(item, was, isListed)
}

// listAsGone is for a dataset that was public before a restore or an import, unless its item is there.
func (t *txn) listAsGone(id, node string) {
	if _, isListed := t.Item(id); !isListed {
		item := t.itemNow(id)
		item.Node = cmp.Or(item.Node, node)
		t.saveItem(item, Item{}, false)
	}
}

// saveItem moves an item to the end, unless all that has changed is that a CN has just got its bytes.
func (t *txn) saveItem(item, was Item, isListed bool) {
	justPreserved := was
	justPreserved.Unpreserved = false
	if item != justPreserved || was.Place.Changed > t.now() || t.now() > was.Place.Changed.Add(PreservingTime) {
		if isListed {
			t.delete(itemKey(was.Place))
		}
		item.Place = Place{t.now(), t.nextChange()}
		t.set(catalogue.key().tag(itemPlaces).str(item.ID), encode(item.Place))
	}
	t.set(itemKey(item.Place), encode(item))
}

// wasListedBeforeRestore reports whether a state that a restore has replaced may have had an item that this one lacks.
func (v *View) wasListedBeforeRestore(id string) bool {
	n := v.name(id)
	o := n.Object
	if n.Series != nil {
		o = v.Object(cmp.Or(n.Series.Head, n.Series.Last))
	}
	return o != nil && itemOf(o) == id && v.describesDataset(o) && o.EverPublic() && v.isFromBeforeRestore(o.Meta.DateUploaded)
}
