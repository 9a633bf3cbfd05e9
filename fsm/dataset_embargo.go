package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Each file under embargo is listed by its time, and a tick opens it then. It stays listed as
// lapsed, so that it closes again if the clock that opened it turns out to have been ahead.

var publicRead = access.Right{Subject: dataone.Public, Permission: dataone.Read}

// embargoOf returns the end of a dataset's embargo, if that is yet to come.
func (v *View) embargoOf(d *Dataset) dataone.Time {
	if d == nil || d.Decisions.Embargo <= v.Now() {
		return 0
	}
	return d.Decisions.Embargo
}

func (v *View) checkEmbargo(until dataone.Time) error {
	if until != 0 && until <= v.Now() {
		return dataone.InvalidRequest.Errorf("the embargo would have ended at %s; give a time in the future, or lift it", until)
	}
	return nil
}

func embargoKey(until dataone.Time, pid string) key { return embargoes.at(int64(until)).str(pid) }

// opensAt returns when a tick is to open the object, or zero. One that waits after a restore may have been closed since.
func (o *Object) opensAt() dataone.Time {
	if o.Deleted || o.Harvested || o.Waiting() {
		return 0
	}
	return o.Held().Embargo
}

func (t *txn) indexEmbargo(old, o *Object) {
	was, now := old.opensAt(), o.opensAt()
	if was != now && was != 0 {
		t.delete(embargoKey(was, o.Meta.Identifier))
	}
	if was != now && now != 0 {
		t.set(embargoKey(now, o.Meta.Identifier), nil)
	}
}

func (v *View) dueEmbargoes(now dataone.Time, limit int) []key {
	if v.Gathering() {
		return nil
	}
	return v.dueKeys(embargoes, now, limit)
}

func (t *txn) endEmbargoes() {
	weight := 0
	for _, k := range t.dueEmbargoes(t.now(), passObjects) {
		old := t.Object(k[8:].text())
		t.setEmbargo(old, 0, "embargo ended")
		t.set(append(lapsed.key(), k...), nil)
		if weight += 2 * Weight(old.AsShared()); weight > maxWeight {
			return
		}
	}
}

func (t *txn) setEmbargo(old *Object, until dataone.Time, what string) {
	o, hold := old.clone(), old.Held()
	hold.Embargo = until
	o.hold(hold)
	t.commitChange(old, o, what)
}

// resumeEmbargoes follows a rewind.
func (t *txn) resumeEmbargoes() {
	for _, k := range t.firstKeys(lapsed.key(), key{}.num(int64(t.now())+1), -1) {
		t.delete(append(lapsed.key(), k...))
		if old := t.Object(k[8:].text()); !old.Deleted && !old.Harvested {
			t.setEmbargo(old, max(dataone.Time(k.number()), old.Held().Embargo), "embargo resumed")
		}
	}
}

// SetEmbargo holds a dataset's files back from the public until a time, or with zero no longer.
// One that begins also shares the newest version with the public.
type SetEmbargo struct {
	ID    string       `cbor:"1,keyasint"`
	Until dataone.Time `cbor:"2,keyasint,omitempty"`
}

func (op *SetEmbargo) apply(t *txn) (string, error) { return t.decide(op) }

func (op *SetEmbargo) begin(t *txn) (*pass, error) {
	at, _, err := t.decidable(op.ID, true)
	if err := cmp.Or(err, t.checkEmbargo(op.Until)); err != nil {
		return nil, err
	}
	if t.defersEmbargo(at.Dataset, op.Until) {
		return t.idlePass(at.Dataset), nil
	}
	e := errand{SetsEmbargo: true}
	if op.Until != 0 && t.embargoOf(at.Dataset) == 0 {
		e.Edit.Grant = []access.Right{publicRead}
	}
	at.Dataset.Decisions.Embargo = op.Until
	return t.decisionPass(at.Dataset, e), nil
}
