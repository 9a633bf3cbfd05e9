package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Epitaph is what stays of deleted metadata, or a deleted map, that had been public.
type Epitaph struct {
	At       dataone.Time `cbor:"1,keyasint"`
	Reason   string       `cbor:"2,keyasint,omitempty"`
	Citation string       `cbor:"3,keyasint,omitempty"`
}

// MaxCitation is the longest citation in an epitaph, in bytes.
const MaxCitation = 4000

// bury comes before a deleted object is saved.
func (t *txn) bury(o *Object, op *Delete) {
	if !t.keepsDatasets() || !o.Kept || o.Original != "" || !o.EverPublic() {
		return
	}
	o.decide(func(terms *Terms) {
		terms.Epitaph = &Epitaph{At: t.now(), Reason: op.Reason, Citation: op.Citation}
		if terms.Withdrawal != nil { // it still keeps its files closed, but only the epitaph has a reason
			terms.Withdrawal = &Withdrawal{At: terms.Withdrawal.At}
		}
	})
}

// Tombstone says why a version that was public can no longer be had.
type Tombstone struct {
	Epitaph
	Deleted bool
	// Metadata is the version's, to cite, if it is only withdrawn and has not been made private too.
	Metadata *Object
	// Located is empty for an object that is in no record.
	Located
}

// Tombstone returns that of the version which an identifier names, or nil. One that never
// was public has none, except for those who may still read it.
func (v *View) Tombstone(c Caller, id string) *Tombstone {
	n := v.name(id)
	o := n.Object
	if n.Series != nil {
		o = v.Object(cmp.Or(n.Series.Head, n.Series.Last))
	}
	if o == nil || o.Waiting() {
		return nil
	}
	at, isRecorded := v.Locate(o)
	if n.Series == nil || !isRecorded {
		return v.tombstoneOf(c, o, at)
	}
	standing := v.Version(at.Dataset, v.NewestStanding(at.Dataset))
	if _, err := v.LookupVersion(c, id); err == nil && standing.Metadata != "" {
		return nil
	}
	var last *Tombstone // of the last version that the caller could have seen
	v.lastVersion(at.Dataset, func(row DatasetVersion) bool {
		head := v.Object(row.ID())
		at, _ := v.Locate(head)
		last = v.tombstoneOf(c, head, at)
		return last != nil || head.EverPublic() || row.ID() == standing.ID()
	})
	return last
}

func (v *View) tombstoneOf(c Caller, o *Object, at Located) *Tombstone {
	metadata := cmp.Or(v.Object(at.Metadata), o)
	for _, part := range []*Object{o, metadata} {
		if !part.Deleted {
			continue
		}
		epitaph := part.Decided().Epitaph
		if !o.EverPublic() || epitaph == nil && !part.IsMap() && !v.IsMetadata(&part.Meta) {
			return nil
		}
		return &Tombstone{Epitaph: *cmp.Or(epitaph, new(Epitaph)), Deleted: true, Located: at}
	}
	if at.Dataset == nil || metadata.Waiting() {
		return nil
	}
	withdrawal := v.WithdrawalOf(at.Dataset, at.DatasetVersion)
	mayKnow := func(o *Object) bool { return o.EverPublic() || v.principal(c).mayRead(v.audienceOf(o)) }
	if withdrawal == nil || !mayKnow(o) || !mayKnow(metadata) {
		return nil
	}
	stone := &Tombstone{Epitaph: Epitaph{At: withdrawal.At, Reason: withdrawal.Reason}, Located: at}
	if !isMadePrivate(metadata, at.Dataset, withdrawal) || v.principal(c).mayRead(v.audienceOf(metadata)) {
		stone.Metadata = metadata
	}
	return stone
}

// isMadePrivate reports whether a withdrawn version's owner has taken it from the public since then, or by its own identifier.
func isMadePrivate(metadata *Object, d *Dataset, withdrawal *Withdrawal) bool {
	return !access.IsPublic(metadata.AsShared()) && (d.Decisions.Closed > withdrawal.At || metadata.Decided().Shut)
}
