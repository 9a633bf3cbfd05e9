package fsm

import (
	"cmp"
	"errors"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Create registers an object that the member node Caller.Via has stored, as a
// new one or as the successor of Updates.
type Create struct {
	Meta    dataone.SystemMetadata `cbor:"1,keyasint"`
	Updates string                 `cbor:"2,keyasint,omitempty"`
	// Attempt lets the node call the registration off; see Abandon.
	Attempt string `cbor:"3,keyasint,omitempty"`
	// Run is the node's process that stored the bytes.
	Run string `cbor:"4,keyasint,omitempty"`
	// Upload names the unfinished upload that the bytes came from, if any.
	Upload string `cbor:"5,keyasint,omitempty"`
}

const abandoned = "the member node gave this upload up; send it again"

// GivenUp reports whether the node called the attempt off, or has started again since.
func (v *View) GivenUp(node string, op *Create) bool {
	return v.has(fences.of(node).str(op.Attempt)) || v.runHasEnded(node, op.Run)
}

// IsGivenUp reports whether a Create was refused for that reason.
func IsGivenUp(err error) bool {
	refusal, refused := errors.AsType[*dataone.Error](err)
	return refused && refusal.Description == abandoned
}

func (op *Create) apply(t *txn) (string, error) {
	m, node := op.Meta, t.caller.Via
	m.Submitter, m.OriginMemberNode, m.AuthoritativeMemberNode = t.caller.Subject, node, node
	m.DateUploaded, m.DateSysMetadataModified = t.now(), t.now()
	if err := cmp.Or(t.MayCreate(t.caller), m.Validate()); err != nil {
		return "", err
	}
	if t.GivenUp(node, op) {
		return "", dataone.InvalidRequest.Errorf(abandoned)
	}
	p := t.principal(t.caller)
	previous, err := t.predecessor(op.Updates, &m)
	if err != nil {
		return "", err
	}
	if previous != nil && t.guardsSuccessors() {
		p.inherit(&m, &previous.Meta)
	}
	t.holdToClosing(&m, previous)
	taken, err := t.claim(p, m.Identifier)
	if err := cmp.Or(err, t.checkNewDOIs(m.Identifier, m.SeriesID), t.checkForgotten(&m, p.isOrAdministers)); err != nil {
		return "", err
	}
	continues := func(*Object) bool { return previous != nil && previous.Meta.SeriesID == m.SeriesID }
	if err := t.checkSeries(m.SeriesID, p, continues); err != nil {
		return "", err
	}
	payer, err := t.choosePayer(p, m.RightsHolder, t.demandOf(&m, taken, op.Upload))
	if err != nil {
		return "", err
	}
	t.endUpload(node, op.Upload)
	o := &Object{Meta: m, Payer: payer}
	if previous != nil && t.guardsSuccessors() {
		p.lodge(o, previous)
	}
	o.inheritTerms(previous)
	t.enterSuccessor(o, previous)
	t.insert(o, taken)
	if previous == nil {
		t.logEvent(terms.EventCreate, o, "")
		return "", nil
	}
	obsolete := previous.clone()
	obsolete.Meta.ObsoletedBy = m.Identifier
	t.touch(obsolete)
	t.save(previous, obsolete)
	t.logEvent(terms.EventUpdate, obsolete, "obsoleted by "+m.Identifier)
	t.logEvent(terms.EventCreate, o, "")
	return "", nil
}

// MayCreate says whether the caller may store objects on the node it came through.
func (v *View) MayCreate(c Caller) error {
	if err := NeedSubject(c, "create an object"); err != nil {
		return err
	}
	n := v.registry.node(c.Via)
	if n == nil || !n.Active() || n.Draining {
		return dataone.NotAuthorized.Errorf("member node %s takes no new objects, being unapproved, draining or retired; use another", pinned.Quote(c.Via, len(c.Via)))
	}
	if v.awaitsItsDisk(n) {
		return dataone.ServiceFailure.Errorf("member node %s takes no new objects: %s", c.Via, awaitingDisk)
	}
	if n.Awaited {
		return dataone.ServiceFailure.Errorf("member node %s takes no new objects: %s", c.Via, awaitedReason)
	}
	if storage := n.Document.Service("MNStorage", "v2"); storage != nil && c.Role != Administrator {
		for _, r := range storage.Restrictions {
			if r.MethodName == "create" && !slices.ContainsFunc(r.Subjects, v.principal(c).is) {
				return dataone.NotAuthorized.Errorf("%s may not create objects on %s; ask its operator", c.Subject, c.Via)
			}
		}
	}
	return nil
}

// predecessor returns the object that m is to obsolete, if any, and links m to it.
func (t *txn) predecessor(id string, m *dataone.SystemMetadata) (*Object, error) {
	if m.ObsoletedBy != "" || id == "" && m.Obsoletes != "" {
		return nil, dataone.InvalidSystemMetadata.Errorf("a new object has no obsoletedBy, and obsoletes only through update; remove the element, or call update")
	}
	if id == "" {
		return nil, nil
	}
	previous, err := t.changeable(id, dataone.Write)
	if err != nil {
		return nil, err
	}
	switch old := &previous.Meta; {
	case old.Archived:
		return nil, dataone.InvalidRequest.Errorf("the object is archived and takes no new version").About(id)
	case old.ObsoletedBy != "" && !t.hasLostItsSuccessors(old):
		return nil, dataone.InvalidRequest.Errorf("the object is already obsoleted by %s; update that one", old.ObsoletedBy).About(id)
	case m.Obsoletes != "" && m.Obsoletes != old.Identifier && m.Obsoletes != id:
		return nil, dataone.InvalidSystemMetadata.Errorf("obsoletes is %s, but the object being updated is %s", m.Obsoletes, old.Identifier)
	}
	m.Obsoletes = previous.Meta.Identifier
	return previous, cmp.Or(t.checkSuccessor(previous), t.checkSameKind(previous, m))
}

// hasLostItsSuccessors reports whether all the later versions are deleted. From format 3 on, another may then follow.
func (v *View) hasLostItsSuccessors(m *dataone.SystemMetadata) bool {
	for steps := 0; m.ObsoletedBy != ""; steps++ {
		next := v.Object(m.ObsoletedBy)
		if !v.guardsSuccessors() || next == nil || !next.Deleted || steps == maxChain {
			return false
		}
		m = &next.Meta
	}
	return true
}

// claim checks that p may register a PID, and returns the reservation it uses up.
func (t *txn) claim(p principal, pid string) (*reservation, error) {
	n := t.name(pid)
	if !n.freeFor(p, t.now()) {
		return nil, errTaken(pid)
	}
	return n.Reservation, nil
}

// insert stores a new object, whose authoritative node has vouched for its bytes.
func (t *txn) insert(o *Object, taken *reservation) *Object {
	return t.insertVerified(o, taken, t.now())
}

func (t *txn) insertVerified(o *Object, taken *reservation, verified dataone.Time) *Object {
	t.endReservation(o.Meta.Identifier, taken)
	o.Meta.SerialVersion, o.Meta.Replicas = 1, nil
	if node := o.Meta.AuthoritativeMemberNode; node != "" {
		o.Copies = []Copy{{Node: node, Status: dataone.Completed, Since: t.now(), Verified: verified}}
	}
	t.save(nil, o)
	return o
}

// Abandon settles a Create whose outcome the node never learnt: if it has not
// happened yet, it now never will.
type Abandon struct {
	Attempt string `cbor:"1,keyasint"`
}

func (op *Abandon) apply(t *txn) (string, error) {
	if t.caller.Role != MemberNode || op.Attempt == "" {
		return "", dataone.NotAuthorized.Errorf("only a member node may abandon its own upload")
	}
	t.set(fences.of(t.caller.Subject).str(op.Attempt), nil)
	return "", nil
}

// Register records an object that exists on a node already, with the history
// that its metadata gives. It is for that node and for administrators.
type Register struct {
	Meta dataone.SystemMetadata `cbor:"1,keyasint"`
}

func (op *Register) apply(t *txn) (string, error) {
	m, p := op.Meta, t.principal(t.caller)
	if p.Role == MemberNode {
		m.AuthoritativeMemberNode = cmp.Or(m.AuthoritativeMemberNode, p.Subject)
	}
	m.AuthoritativeMemberNode = cmp.Or(m.AuthoritativeMemberNode, m.OriginMemberNode)
	if p.Role != Administrator && !p.speaksFor(m.AuthoritativeMemberNode) {
		return "", dataone.NotAuthorized.Errorf("only an object's authoritative member node or an administrator registers its metadata; to publish an object, call create on a member node")
	}
	if err := m.Validate(); err != nil {
		return "", err
	}
	if n := t.registry.node(m.AuthoritativeMemberNode); n == nil || n.Coordinating() { // so no member node has it yet
		if err := t.checkNewDOIs(m.Identifier, m.SeriesID); err != nil {
			return "", err
		}
	}
	m.Submitter = cmp.Or(m.Submitter, p.Subject)
	if p.Role == Administrator { // who acts for the submitter
		p.subjects = append(slices.Clone(p.subjects), t.principal(Caller{Subject: t.Normal(m.Submitter)}).subjects...)
	}
	return "", t.adopt(p, &Object{Meta: m})
}

// adopt registers an object with its own dates and links.
func (t *txn) adopt(p principal, o *Object) error {
	m := &o.Meta
	m.OriginMemberNode = cmp.Or(m.OriginMemberNode, m.AuthoritativeMemberNode)
	m.DateUploaded = cmp.Or(m.DateUploaded, t.now())
	m.DateSysMetadataModified = cmp.Or(m.DateSysMetadataModified, t.now())
	taken, err := t.claimAgain(p, m)
	if err := cmp.Or(err, t.checkAdopted(m)); err != nil {
		return err
	}
	if err := t.checkAdoptedSeries(m.SeriesID, p, t.mayRejoin(p, m)); err != nil && !t.outlivesItsSeries(p, m) {
		return err
	}
	o.Payer = t.payerOfAdopted(p, o)
	node := m.AuthoritativeMemberNode
	isKnown := t.registry.isStandard(node) || t.registry.isUnreported(node) || t.WasRestored() && t.isFromBeforeRestore(m.DateUploaded)
	defer t.inMode(recalled, isKnown)()
	t.recallTerms(o)
	narrowed := t.holdToCeiling(m, m)
	serialVersion := m.SerialVersion
	for _, replica := range m.Replicas { // save keeps those that are awaited
		o.Waits = append(o.Waits, replica.MemberNode)
	}
	t.logEvent(terms.EventCreate, t.insert(o, taken), "")
	if narrowed || !isKnown && o.AwaitsReview() { // a new object has serial version 1, as the node's own record may
		renumbered := o.clone()
		renumbered.Meta.SerialVersion = max(serialVersion, 2)
		t.save(o, renumbered)
	}
	return nil
}

func sameAuthority(p principal, m *dataone.SystemMetadata) func(*Object) bool {
	return func(head *Object) bool {
		return p.Role == Administrator || head.Meta.AuthoritativeMemberNode == m.AuthoritativeMemberNode
	}
}
