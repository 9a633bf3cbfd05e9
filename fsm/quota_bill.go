package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// freeWeight is the size up to which a record may change whatever its payer has left. Taking access
// away can make a record longer, as when a few names replace the public.
const freeWeight = 2 << 10

// splitRuleWeight is how much any record may grow when some subjects of a rule are left with less.
const splitRuleWeight = 256

// burdensCNs reports whether a change to an object has the CNs hold much that is new.
func (t *txn) burdensCNs(old, o *Object) bool {
	if !old.Kept && t.registry.wouldKeep(&o.Meta) {
		return true
	}
	was, m := old.AsShared(), o.AsShared()
	if old.Terms == o.Terms && o.Terms != nil && Weight(&o.Meta) > Weight(m) { // a client has set the policy of a held object
		m = &o.Meta
	}
	weight := Weight(m)
	if weight <= freeWeight {
		return false
	}
	if growth := weight - Weight(was); growth > 0 {
		if _, narrows := access.Intersect(was, m); !narrows || growth > splitRuleWeight {
			return true
		}
	}
	before := slices.Sorted(slices.Values(access.Named(was, t.Normal)))
	return slices.ContainsFunc(access.Named(m, t.Normal), func(subject string) bool {
		_, named := slices.BinarySearch(before, subject)
		return !named
	})
}

// bill adds up what one command would charge, so that all of it is checked before any is written.
type bill struct {
	*txn
	actor  principal
	payers []string // in the order of their first charge
	added  map[string]*Use
	// refusal is the first that a change has met by itself.
	refusal error
}

func (t *txn) newBill() *bill {
	return &bill{txn: t, actor: t.principal(t.caller), added: map[string]*Use{}}
}

func (b *bill) of(subject string) *Use {
	if b.added[subject] == nil {
		b.payers, b.added[subject] = append(b.payers, subject), new(Use)
	}
	return b.added[subject]
}

// addPublished chooses who pays for an object, now that its rights holder is known. If that
// is who paid for its draft, its bytes are not checked again.
func (b *bill) addPublished(o *Object, from *Draft) (refusal error) {
	if !b.keepsQuotas() {
		return nil
	}
	payers := b.payersFor(b.actor, o.Meta.RightsHolder)
	if slices.Contains(payers, from.Payer) {
		payers = []string{from.Payer}
	}
	d := demand{bytes: o.Meta.Size, cnBytes: recordCharge(o.AsShared(), b.registry.wouldKeep(&o.Meta)), draft: from}
	for _, payer := range payers {
		added := b.of(payer)
		bytes, cnBytes := d.addedTo(payer)
		if err := b.checkRoom(b.caller, payer, added.ObjectBytes+bytes); bytes > 0 && from.Payer != "" && err != nil {
			refusal = cmp.Or(refusal, err)
			continue
		}
		o.setPayer(payer)
		added.ObjectBytes, added.CNBytes = added.ObjectBytes+bytes, added.CNBytes+cnBytes
		return nil
	}
	return refusal
}

// addChange settles who pays for an object once it is changed. Whoever makes a record large pays for it.
func (b *bill) addChange(old, o *Object) {
	if !b.keepsQuotas() {
		return
	}
	if b.refusal == nil && !b.mayBringNames(b.caller) {
		b.refusal = b.checkNewNames(b.caller, access.Named(&o.Meta, b.Normal))
	}
	if o.Meta.RightsHolder != old.Meta.RightsHolder {
		b.followOwner(o)
	}
	if b.actor.Role == Administrator || !b.burdensCNs(old, o) {
		return
	}
	payer := b.actor.Subject
	if slices.Contains(b.groupsWithQuota(b.actor), o.payer()) {
		payer = o.payer()
	}
	o.RecordPayer = payer
	charge := recordCharge(o.AsShared(), o.Kept || b.registry.wouldKeep(&o.Meta))
	b.of(payer).CNBytes += max(charge-paidBy(payer, old.recordPayer(), old.Charged), 1)
}

// followOwner moves an object's charge to its new rights holder, if the caller may charge
// that subject and it has room. Otherwise the object still changes hands, and its payer stays.
func (b *bill) followOwner(o *Object) {
	owner, size := b.Normal(o.Meta.RightsHolder), chargedSize(o.Meta.Size)
	mayCharge := b.actor.Role == Administrator || slices.Contains(b.payersFor(b.actor, owner), owner)
	if !mayCharge || owner == o.payer() || dataone.IsSymbolic(owner) {
		return
	}
	added := b.of(owner)
	if b.checkRoom(b.caller, owner, added.ObjectBytes+size) == nil && b.checkCNRoom(b.caller, owner, added.CNBytes+o.Charged) == nil {
		added.ObjectBytes, added.CNBytes = added.ObjectBytes+size, added.CNBytes+o.Charged
		o.RecordPayer = ""
		o.setPayer(owner)
	}
}

func (b *bill) check() error {
	for _, subject := range b.payers {
		if err := b.checkCNRoom(b.caller, subject, b.added[subject].CNBytes); err != nil {
			return err
		}
	}
	return b.refusal
}

// billChange is for a command that changes one object.
func (t *txn) billChange(old, o *Object) error {
	b := t.newBill()
	b.addChange(old, o)
	return b.check()
}
