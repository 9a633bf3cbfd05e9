package fsm

import (
	"cmp"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// joining is what a list says of a file that exists already, until a pass has weighed that.
type joining struct {
	// Author made the list, which is that of the Map and the Metadata.
	Author   string `cbor:"1,keyasint"`
	Map      string `cbor:"2,keyasint"`
	Metadata string `cbor:"7,keyasint"`
	Era      era    `cbor:"3,keyasint,omitempty"`
	// Published is set if the CNs made the version, and so may have registered the file ahead of it.
	Published bool `cbor:"4,keyasint,omitempty"`
	Restrict  bool `cbor:"5,keyasint,omitempty"`
	// Base is the list that a published one was made from.
	Base int `cbor:"9,keyasint,omitempty"`
	// Node is set if only that member node says who the author is.
	Node string `cbor:"10,keyasint,omitempty"`
	// Guessed is set if the map could not be read. The file then closes with the dataset, and gets no grant.
	Guessed bool `cbor:"8,keyasint,omitempty"`
	// Replaces had the file's path in the version before.
	Replaces string `cbor:"6,keyasint,omitempty"`
	// Imported stands in place of all the rest, for a file that had joined in another federation.
	Imported *rejoining `cbor:"11,keyasint,omitempty"`
}

// era says when a list was made.
type era byte

const (
	sinceRecords era = iota
	// A list from beforeRestore has had its effects, and the files' notes have them.
	beforeRestore
	// Of a list from beforeRecords, only the files' policies show what was decided.
	beforeRecords
)

// join settles a file's row, and closes the file if it comes with a reason to be closed. It reports
// whether the list's author had control of the file.
func (p *pass) join(o *Object, row *fileRow) (controls bool) {
	j := *row.Joining
	if j.Imported != nil {
		p.rejoin(o, row)
		return false
	}
	metadata := p.current(p.Object(j.Metadata))
	if j.Node != "" && !o.comesFrom(j.Node) {
		j.Author = ""
	}
	author := p.principal(Caller{Subject: j.Author})
	submitted := j.Author != "" && p.Normal(o.Meta.Submitter) == j.Author
	hasASay := submitted || author.may(o.AsShared(), dataone.Write)
	controls = author.may(&o.Meta, dataone.ChangePermission)
	if j.Era == beforeRestore && o.isOnlyRemembered() { // so that its bytes stay closed if they come again
		hasASay, controls = true, true
	}
	isNew := !row.Seen
	if isNew {
		wasMadeWithIt := j.Era != sinceRecords && submitted && o.Meta.DateUploaded == metadata.Meta.DateUploaded
		row.Tied, row.Own = hasASay && !j.Guessed, row.Own || author.owns(&o.Meta) || wasMadeWithIt
	}
	row.Seen, row.Belongs, row.Joining = row.Seen || !j.Guessed, row.Belongs || hasASay, nil
	if !p.isFile(o, row) || !controls && !p.reachesFile(o, row) {
		return false
	}
	p.enter(o)
	if o.Deleted || checkChangedHere(o, "") != nil {
		return false
	}
	if o.Place().Arriving {
		p.arrive(o, j, metadata)
	}
	p.closeJoiner(o, j, isNew, row.lastSpan().Path, metadata)
	return controls
}

// arrive gives a file that was registered ahead the rules that its version has by now.
func (p *pass) arrive(o *Object, j joining, metadata *Object) {
	o.move(func(m *Membership) { m.Arriving = false })
	if !j.Published || p.Normal(o.Meta.Submitter) != j.Author {
		return
	}
	o.Meta.RightsHolder = metadata.Meta.RightsHolder
	policy := policyAfter(metadata.AsShared(), p.Object(j.Replaces))
	if j.Replaces == "" {
		policy = p.neighbours.policyOfAdded(&p.View, p.d, j.Base, metadata.AsShared())
	}
	if o.Decided().Restricted {
		policy = access.Managers(policy)
	}
	o.hold(Hold{Shared: policy})
}

// lastClosing returns when access was last taken from all of a version, or zero.
func lastClosing(d *Dataset, metadata, resourceMap *Object) dataone.Time {
	return max(d.Decisions.Closed, metadata.Decided().Closed, resourceMap.Decided().Closed)
}

// editingTime is how long before its map an editor may upload a file.
const editingTime = 24 * time.Hour

// wasUploadedFor reports whether a file was uploaded for a dataset's next version just before the dataset was closed, and so has the access from before.
func (o *Object) wasUploadedFor(d *Dataset, closedAt dataone.Time) bool {
	uploaded := o.Meta.DateUploaded
	isFresh := o.Meta.SerialVersion == 1 && slices.Equal(o.Place().FileOf, []int64{d.Number})
	return isFresh && uploaded <= closedAt && closedAt < uploaded.Add(editingTime)
}

func (p *pass) closeJoiner(o *Object, j joining, isNew bool, path string, metadata *Object) {
	resourceMap := p.current(p.Object(j.Map))
	closedAt := lastClosing(p.d, metadata, resourceMap)
	wasChangedSince := j.Era == beforeRestore && o.Meta.DateSysMetadataModified >= closedAt
	if j.Era == beforeRecords && closedAt == 0 && !metadata.Deleted && access.IsLessOpen(o.AsShared(), metadata.AsShared()) {
		o.restrict(o.Held().Shared)
	}
	wasOnItsWay := closedAt >= resourceMap.Meta.DateUploaded || j.Era == sinceRecords && !j.Published && o.wasUploadedFor(p.d, closedAt)
	if isNew && closedAt != 0 && wasOnItsWay && !wasChangedSince {
		hold := o.Held()
		hold.Shared = access.Within(hold.Shared, metadata.Held().Shared)
		if resourceMap.Decided().Closed != 0 {
			hold.Shared = access.Within(hold.Shared, resourceMap.Held().Shared)
		}
		o.hold(hold)
	}
	if j.Era != sinceRecords || o.Decided().Restricted {
		return
	}
	controls := p.principal(Caller{Subject: j.Author}).may(&o.Meta, dataone.ChangePermission)
	isClosed := p.d.Decisions.Withdrawal == nil && (o.Held().Withdrawn || o.Place().Shut)
	switch {
	case j.Restrict && (isNew || controls), isClosed && !j.Published && !controls && p.isShown(j):
		o.restrict(access.Managers(o.Held().Shared))
	case isNew:
		if p.closed == nil {
			p.closed = p.closedTwinsIn(p.d)
		}
		p.closed.inherit(o, path, p.Object(cmp.Or(j.Replaces, o.Meta.Obsoletes)))
	}
}

// isShown reports whether a list makes a version that would open its files, unlike a stray map of one that is withdrawn.
func (p *pass) isShown(j joining) bool {
	at, found := p.Locate(p.Object(j.Map))
	return found && p.WithdrawalOf(p.d, at.DatasetVersion) == nil
}
