package fsm

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Whoever uploads pays, whomever the object names as its rights holder. A group pays only if an
// administrator has given it a quota, and only for its members. So nobody can charge another.

// groupsWithQuota lists those that a caller belongs to.
func (v *View) groupsWithQuota(p principal) (found []string) {
	for _, subject := range p.subjects {
		if _, own := v.registry.quotas[subject]; own && subject != p.Subject && v.has(groups.of(subject)) {
			found = append(found, subject)
		}
	}
	slices.Sort(found)
	return found
}

// payersFor lists the subjects that may pay for a caller's upload, in the order in which they are tried.
// What a group owns is the group's alone. A person with a quota of their own draws on no group for the rest.
func (v *View) payersFor(p principal, rightsHolder string) []string {
	groups := v.groupsWithQuota(p)
	if owner := v.Normal(rightsHolder); slices.Contains(groups, owner) {
		return []string{owner}
	}
	if v.limitsOf(p.Subject).Own && rightsHolder != "" {
		groups = nil
	}
	return append([]string{p.Subject}, groups...)
}

// demand is what an upload adds, and what it replaces.
type demand struct {
	bytes, cnBytes int64
	draft          *Draft
	upload         unfinishedUpload
}

// addedTo returns what the demand adds to a subject's counts.
func (d demand) addedTo(subject string) (bytes, cnBytes int64) {
	bytes, cnBytes = chargedSize(d.bytes)-paidBy(subject, d.upload.Payer, d.upload.Size), d.cnBytes
	if d.draft != nil && d.draft.Payer == subject {
		bytes -= chargedSize(d.draft.Meta.Size)
		cnBytes -= recordCharge(&d.draft.Meta, false)
	}
	return bytes, cnBytes
}

// demandOf is for storing an object or a draft under a name, perhaps from an unfinished upload.
func (t *txn) demandOf(m *dataone.SystemMetadata, taken *reservation, upload string) demand {
	d := demand{bytes: m.Size, cnBytes: recordCharge(m, t.registry.wouldKeep(m)), upload: t.ownUpload(upload)}
	if taken != nil {
		d.draft = taken.Draft
	}
	return d
}

// choosePayer returns the first subject that has room for an upload, or why the first has none.
func (t *txn) choosePayer(p principal, rightsHolder string, d demand) (payer string, refusal error) {
	if !t.keepsQuotas() {
		return "", nil
	}
	for _, subject := range t.payersFor(p, rightsHolder) {
		bytes, cnBytes := d.addedTo(subject)
		err := cmp.Or(t.checkRoom(p.Caller, subject, bytes), t.checkCNRoom(p.Caller, subject, cnBytes))
		if err == nil {
			return subject, nil
		}
		refusal = cmp.Or(refusal, err)
	}
	return "", refusal
}

// roomOf returns how many more bytes a caller may store at a subject's cost.
func (v *View) roomOf(c Caller, subject string) int64 {
	limits := v.limitsOf(subject)
	if c.Role == Administrator && !limits.Own || limits.Quota == terms.NoLimit {
		return terms.NoLimit
	}
	return max(limits.Quota-v.useOf(subject).stored(), 0)
}

func (v *View) checkRoom(c Caller, subject string, added int64) error {
	if added <= 0 || added <= v.roomOf(c, subject) {
		return nil
	}
	return dataone.InsufficientResources.Errorf("%s uses %s of a quota of %s, and this needs %s more; %s", subject,
		sizeText(v.useOf(subject).stored()), sizeText(v.limitsOf(subject).Quota), sizeText(added), terms.QuotaAdvice)
}

func (v *View) checkCNRoom(c Caller, subject string, added int64) error {
	if added <= 0 || c.Role == Administrator {
		return nil
	}
	limits, used := v.limitsOf(subject), v.useOf(subject).CNBytes
	const text = "the CNs hold %s of records, reservations and science metadata for %s, and this needs %s more, but %s"
	refuse := func(reason string) error {
		return dataone.InsufficientResources.Errorf(text, sizeText(used), subject, sizeText(added), reason)
	}
	if used+added > limits.CNQuota {
		return refuse("the quota for that is " + sizeText(limits.CNQuota) + ", which an administrator can raise")
	}
	if c.CNRoom != 0 && !limits.Own && used+added > c.CNRoom {
		return refuse("their disks are too full to give one subject over " + sizeText(c.CNRoom))
	}
	return nil
}

// mayBringNames reports whether a caller may name subjects that are new to the CNs. A small record changes
// whatever its payer has left, so the names that it leaves behind have a bound of their own.
func (v *View) mayBringNames(c Caller) bool {
	return v.useOf(c.Subject).Lasting <= v.limitsOf(c.Subject).CNQuota || c.Role != User
}

// checkNewNames takes subjects in normal form.
func (v *View) checkNewNames(c Caller, named []string) error {
	isNew := func(subject string) bool { return !dataone.IsSymbolic(subject) && !v.has(subjects.of(subject)) }
	if v.mayBringNames(c) || !slices.ContainsFunc(named, isNew) {
		return nil
	}
	return errLastingIsFull(c)
}

func errLastingIsFull(c Caller) error {
	return dataone.InsufficientResources.Errorf("the names that %s has brought to the CNs fill its quota there; "+
		"name only subjects that they know, or ask an administrator to raise it", c.Subject)
}

func (t *txn) checkReserving(cnBytes int64) error {
	if !t.keepsQuotas() {
		return nil
	}
	t.use(t.caller.Subject) // which is about to change, and so is read only once
	return t.checkCNRoom(t.caller, t.caller.Subject, cnBytes)
}

func sizeText(bytes int64) string {
	units := []string{"bytes", "KiB", "MiB", "GiB", "TiB"}
	for ; bytes >= 10<<10 && len(units) > 1; units = units[1:] {
		bytes = (bytes + 512) >> 10
	}
	return strconv.FormatInt(bytes, 10) + " " + units[0]
}

// RoomFor returns the largest upload that some payer would take from a caller. Bytes for a PID that
// is registered or drafted already add nothing, so there is always room to send those again.
func (v *View) RoomFor(c Caller, pid string) (room int64) {
	if !v.keepsQuotas() {
		return terms.NoLimit
	}
	p := v.principal(c)
	for _, subject := range v.payersFor(p, "") {
		room = max(room, v.roomOf(c, subject))
	}
	switch n := v.name(pid); {
	case room == terms.NoLimit:
	case n.Object != nil && !n.Object.Deleted && p.mayRead(v.audienceOf(n.Object)):
		room = max(room, n.Object.Meta.Size)
	case n.Reservation != nil && n.Reservation.Draft != nil && p.is(n.Reservation.Holder):
		room += chargedSize(n.Reservation.Draft.Meta.Size)
	}
	return room
}

// payerOfAdopted returns who pays for an object that a node or an administrator registers, which is
// never refused. Only an administrator, or a node that is telling restored CNs what they have
// forgotten, is believed about the submitter. For those it returns "".
func (t *txn) payerOfAdopted(p principal, o *Object) string {
	n := t.registry.node(o.Meta.AuthoritativeMemberNode)
	byAdministrator := p.Role == Administrator && !p.isCoordinator()
	if !t.keepsQuotas() || n == nil || byAdministrator || n.Enrolled && n.Unreported {
		return ""
	}
	return n.Identifier()
}
