package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
)

// A draft is bytes that a member node has stored for a dataset that is yet to be published.
// It is part of its identifier's reservation, and so is seen by nobody else, counts among
// the holder's reservations, and ends when the reservation does.

// Draft is what the state knows of such bytes.
type Draft struct {
	// Meta has as its authority the node, and as its date of upload when that last vouched for the bytes.
	Meta dataone.SystemMetadata `cbor:"1,keyasint"`
	// Run is the node's process that did.
	Run string `cbor:"2,keyasint"`
	// Payer is the subject whose quota it counts against.
	Payer string `cbor:"3,keyasint,omitempty"`
}

// SaveDraft records a draft that the member node Caller.Via has stored. Its fields are as in Create.
type SaveDraft struct {
	Meta    dataone.SystemMetadata `cbor:"1,keyasint"`
	Attempt string                 `cbor:"2,keyasint"`
	Run     string                 `cbor:"3,keyasint"`
	Upload  string                 `cbor:"4,keyasint,omitempty"`
}

func (op *SaveDraft) apply(t *txn) (string, error) {
	m, node := op.Meta, t.caller.Via
	if err := cmp.Or(t.MayCreate(t.caller), m.Validate()); err != nil {
		return "", err
	}
	if op.Run == "" || t.GivenUp(node, &Create{Attempt: op.Attempt, Run: op.Run}) {
		return "", dataone.InvalidRequest.Errorf(abandoned)
	}
	p, n := t.principal(t.caller), t.name(m.Identifier)
	if !n.freeFor(p, t.now()) {
		return "", errTaken(m.Identifier)
	}
	if !t.isImportDraft(&m) {
		if err := t.checkNewDraft(p, n, &m); err != nil {
			return "", err
		}
	}
	r := t.newReservation(p.Subject)
	r.Draft = &Draft{Run: op.Run, Meta: dataone.SystemMetadata{ // the rest comes from the dataset
		Identifier: m.Identifier, FormatID: m.FormatID, Size: m.Size, Checksum: m.Checksum,
		Obsoletes: m.Obsoletes, SeriesID: m.SeriesID, MediaType: m.MediaType, FileName: m.FileName,
		OriginMemberNode: node, AuthoritativeMemberNode: node, DateUploaded: t.now(),
	}}
	var err error // whose it will be is settled when it is published
	if r.Draft.Payer = p.Subject; !t.isImportDraft(&m) {
		r.Draft.Payer, err = t.choosePayer(p, "", t.demandOf(&r.Draft.Meta, n.Reservation, op.Upload))
	}
	if err != nil {
		return "", err
	}
	t.endUpload(node, op.Upload)
	t.replaceReservation(m.Identifier, n.Reservation, r, encode(name{Reservation: r}))
	return "", nil
}

func (t *txn) checkNewDraft(p principal, n name, m *dataone.SystemMetadata) error {
	if err := cmp.Or(t.checkNewDOIs(m.Identifier), t.checkForgotten(m, p.isOrAdministers)); err != nil || n.countsAgainst(p.Subject) {
		return err
	}
	return t.checkReservationLimit(p.Subject, 1)
}

// DraftOn returns the draft that a node is to keep under a PID, or nil. Current says
// that the process that now speaks for the node has vouched for it.
func (v *View) DraftOn(node, pid string) (d *Draft, current bool) {
	r := v.name(pid).Reservation
	if r == nil || r.Draft == nil || r.Draft.Meta.AuthoritativeMemberNode != node {
		return nil, false
	}
	return r.Draft, !v.runHasEnded(node, r.Draft.Run)
}

// ReadyDraft returns a caller's own draft, if its bytes can be relied on now, or nil.
func (v *View) ReadyDraft(c Caller, pid string) *Draft {
	return v.readyDraft(v.principal(c), v.name(pid))
}

func (v *View) readyDraft(p principal, n name) *Draft {
	if holder := n.holder(v.Now()); holder == "" || !p.is(holder) || n.Reservation.Draft == nil {
		return nil
	}
	d := n.Reservation.Draft
	node := v.registry.node(d.Meta.AuthoritativeMemberNode)
	if node == nil || !node.reliable() || node.Awaited || node.Run != d.Run {
		return nil
	}
	return d
}

// takeDraftClaim has a node's new process vouch for a draft, or ends one whose bytes are gone.
// The reservation stays.
func (t *txn) takeDraftClaim(node string, claim Claim) {
	pid := claim.Finding.PID
	d, _ := t.DraftOn(node, pid)
	if d == nil || d.Meta.DateUploaded != claim.Finding.Since {
		return
	}
	r := *t.name(pid).Reservation
	t.countDraft(pid, &r, -1)
	r.Draft = nil
	if claim.Finding.Problem == "" && claim.Checksum.Equal(d.Meta.Checksum) {
		d.Run, d.Meta.DateUploaded = t.registry.node(node).Run, t.now()
		r.Draft = d
	}
	t.countDraft(pid, &r, 1)
	t.saveName(pid, name{Reservation: &r})
}
