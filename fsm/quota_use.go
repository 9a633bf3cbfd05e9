package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Use is what is charged to a subject.
type Use struct {
	Objects     int64 `cbor:"1,keyasint,omitempty"`
	ObjectBytes int64 `cbor:"2,keyasint,omitempty"`
	Drafts      int64 `cbor:"3,keyasint,omitempty"`
	DraftBytes  int64 `cbor:"4,keyasint,omitempty"`
	Uploads     int64 `cbor:"5,keyasint,omitempty"`
	UploadBytes int64 `cbor:"6,keyasint,omitempty"`
	// CNBytes is about what each CN holds: records, their indexes, and science metadata.
	CNBytes int64 `cbor:"7,keyasint,omitempty"`
	// Lasting is the part of that which nothing frees.
	Lasting int64 `cbor:"8,keyasint,omitempty"`
}

func (u Use) stored() int64 { return u.ObjectBytes + u.DraftBytes + u.UploadBytes }

func (v *View) useOf(subject string) Use {
	if pending := v.pendingUses[subject]; pending != nil {
		return *pending
	}
	use, _ := get[Use](v, uses.of(subject))
	return use
}

// use returns a subject's counts, to be changed. The batch stores them when it ends.
func (t *txn) use(subject string) *Use {
	if t.pendingUses[subject] == nil {
		t.pendingUses[subject] = new(t.useOf(subject))
	}
	return t.pendingUses[subject]
}

func (t *txn) saveUses() {
	for subject, use := range t.pendingUses { // distinct keys, so order plays no part
		if *use == (Use{}) {
			t.delete(uses.of(subject))
		} else {
			t.set(uses.of(subject), encode(use))
		}
	}
}

// chargedSize keeps a size that a node made up from overflowing a sum.
func chargedSize(size int64) int64 { return min(max(size, 0), 1<<44) }

// timesStored is about how often a CN stores a record: in the state, its indexes, the log and the search index.
const timesStored = 4

func recordCharge(m *dataone.SystemMetadata, kept bool) int64 {
	charge := int64(timesStored * Weight(m))
	if kept {
		charge += chargedSize(m.Size)
	}
	return charge
}

// payer is the subject to whom the object's bytes are charged, and recordPayer the one for what the CNs hold of it.
func (o *Object) payer() string       { return cmp.Or(o.Payer, o.Meta.Submitter) }
func (o *Object) recordPayer() string { return cmp.Or(o.RecordPayer, o.payer()) }

func (o *Object) setPayer(subject string) {
	o.Payer = subject
	if subject == o.Meta.Submitter { // as it mostly is, so the record is spared the name
		o.Payer = ""
	}
}

// chargeObject is the part of saving an object that keeps its payers' counts.
func (t *txn) chargeObject(old, o *Object, changed bool) {
	samePayers := old.Payer == o.Payer && old.RecordPayer == o.RecordPayer
	if !t.keepsQuotas() || !changed && old.Kept == o.Kept && samePayers && old.Charged != 0 {
		return
	}
	if old.Charged != 0 {
		t.countObject(old, -1)
	} else {
		o.setPayer(cmp.Or(o.Payer, t.firstPayer(o)))
	}
	o.Charged = 0
	if !o.Deleted {
		o.Charged = recordCharge(o.AsShared(), o.Kept)
		t.countObject(o, 1)
	}
}

// firstPayer is for an object that no check has given a payer. A node names its objects'
// submitters as it likes, so it pays itself for those that are harvested from it.
func (t *txn) firstPayer(o *Object) string {
	if o.Harvested || o.Meta.Submitter == "" {
		return cmp.Or(o.Meta.AuthoritativeMemberNode, o.Meta.OriginMemberNode)
	}
	return t.Normal(o.Meta.Submitter)
}

func (t *txn) countObject(o *Object, sign int64) {
	use := t.use(o.payer())
	use.Objects += sign
	use.ObjectBytes += sign * chargedSize(o.Meta.Size)
	t.use(o.recordPayer()).CNBytes += sign * o.Charged
}

func reservationCharge(id string) int64 {
	const keysAndRecord = 64
	return int64(2*len(id) + keysAndRecord) // it is also listed by the time at which it expires
}

// countReservation is for one that begins or ends.
func (t *txn) countReservation(id string, r *reservation, sign int64) {
	if r.Charged {
		t.use(r.Holder).CNBytes += sign * reservationCharge(id)
	}
	t.countDraft(id, r, sign)
}

// countDraft is for a reservation's draft, if it has one. A draft from before there were quotas has no payer yet.
func (t *txn) countDraft(pid string, r *reservation, sign int64) {
	if r == nil || r.Draft == nil || r.Draft.Payer == "" {
		return
	}
	use := t.use(r.Draft.Payer)
	use.Drafts += sign
	use.DraftBytes += sign * chargedSize(r.Draft.Meta.Size)
	use.CNBytes += sign * recordCharge(&r.Draft.Meta, false)
	for _, subject := range slices.Compact([]string{r.Holder, r.Draft.Payer}) {
		if sign > 0 {
			t.set(drafts.of(subject).str(pid), nil)
		} else {
			t.delete(drafts.of(subject).str(pid))
		}
	}
}

// chargeEarlierDraft is for the sweep that follows the upgrade to quotas.
func (t *txn) chargeEarlierDraft(pid string) {
	r := t.storedName(pid).Reservation
	if !t.keepsQuotas() || r == nil || r.Draft == nil || r.Draft.Payer != "" {
		return
	}
	r.Draft.Payer = r.Holder
	t.countDraft(pid, r, 1)
	t.saveName(pid, name{Reservation: r})
}

// chargeForEver is for text that a user's command has the CNs remember for good, such as a subject that is new to them.
func (t *txn) chargeForEver(text string) {
	const keyAndMark = 64
	if t.keepsQuotas() && t.caller.Role == User && t.caller.Subject != "" {
		use, charge := t.use(t.caller.Subject), int64(len(text))+keyAndMark
		use.CNBytes, use.Lasting = use.CNBytes+charge, use.Lasting+charge
	}
}

// groupCharge is what the CNs hold of a group, and who last made that grow.
type groupCharge struct {
	Payer string `cbor:"1,keyasint"`
	Bytes int64  `cbor:"2,keyasint"`
}

// chargeGroup comes before a group is saved, and refuses one that outgrows the caller's CN quota.
func (t *txn) chargeGroup(subject string, old, group dataone.Group) error {
	if !t.keepsQuotas() {
		return nil
	}
	const perMember = 64 // each has an account that names the group
	cost := func(g dataone.Group) int64 {
		return timesStored * int64(len(encode(g))+len(g.Members)*(perMember+len(subject)))
	}
	was, charged := get[groupCharge](&t.View, groupCharges.of(subject))
	now := groupCharge{Payer: was.Payer, Bytes: cost(group)}
	if err := t.checkNewNames(t.caller, normalForms(group.RightsHolders)); err != nil {
		return err
	}
	if now.Bytes > cost(old) || len(missingFrom(old.Members, group.Members)) > 0 {
		now.Payer = t.caller.Subject
		added := max(now.Bytes-paidBy(now.Payer, was.Payer, was.Bytes), 1)
		if err := t.checkCNRoom(t.caller, now.Payer, added); err != nil {
			return err
		}
	} else if !charged {
		return nil
	}
	t.unchargeGroup(subject)
	t.set(groupCharges.of(subject), encode(now))
	t.use(now.Payer).CNBytes += now.Bytes
	return nil
}

func (t *txn) unchargeGroup(subject string) {
	if was, charged := get[groupCharge](&t.View, groupCharges.of(subject)); charged {
		t.delete(groupCharges.of(subject))
		t.use(was.Payer).CNBytes -= was.Bytes
	}
}

// paidBy returns how much of a charge to a payer a subject is paying.
func paidBy(subject, payer string, charge int64) int64 {
	if subject != payer {
		return 0
	}
	return charge
}

// maxTombstoneWeight bounds what is kept of a deleted object. Past it, only its owner sees its events.
const maxTombstoneWeight = 4 << 10

func (t *txn) slimTombstone(o *Object) {
	if m := &o.Meta; o.Deleted && t.keepsQuotas() && Weight(m) > maxTombstoneWeight {
		m.AccessPolicy, m.ReplicationPolicy, m.MediaType, m.FileName = nil, nil, nil, ""
	}
	if o.Deleted && o.Terms != nil {
		o.decide(func(terms *Terms) { terms.Hold = nil })
	}
}

func (u Use) forAPI() api.Use {
	return api.Use{
		Objects: u.Objects, ObjectBytes: u.ObjectBytes, Drafts: u.Drafts, DraftBytes: u.DraftBytes,
		Uploads: u.Uploads, UploadBytes: u.UploadBytes, CNBytes: u.CNBytes,
	}
}
