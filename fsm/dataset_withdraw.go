package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
)

// MaxReason is the longest reason for a withdrawal or a deletion, in bytes.
const MaxReason = 2000

func checkReason(reason string) error {
	if len(reason) > MaxReason {
		return dataone.InvalidRequest.Errorf("a reason may have %d bytes; shorten it", MaxReason)
	}
	return nil
}

// Withdraw closes one version or all of a dataset or, without a reason, lets it stand again.
type Withdraw struct {
	ID string `cbor:"1,keyasint"`
	// Version is zero for whatever ID names.
	Version int    `cbor:"2,keyasint,omitempty"`
	Reason  string `cbor:"3,keyasint,omitempty"`
}

func (op *Withdraw) apply(t *txn) (string, error) { return t.decide(op) }

// Target returns the number of the version that the command is about, or zero for all.
func (op *Withdraw) Target(v *View) int {
	o, _ := v.Find(op.ID)
	at, found := v.Locate(o)
	if !found || op.Version != 0 || o.Meta.Identifier != op.ID {
		return op.Version
	}
	if hasSeries := v.Object(at.Metadata).Meta.SeriesID != ""; hasSeries || v.isOlder(at, o) {
		return at.Number
	}
	return 0
}

func (op *Withdraw) begin(t *txn) (*pass, error) {
	at, _, err := t.decidable(op.ID, true)
	if err := cmp.Or(err, checkReason(op.Reason)); err != nil {
		return nil, err
	}
	d, number := at.Dataset, op.Target(&t.View)
	row := t.Version(d, number)
	switch {
	case number < 0 || number > d.Versions:
		return nil, dataone.NotFound.Errorf("the dataset has no version %d; `cairn dataset show` lists them", number).About(op.ID)
	case number != 0 && t.IsDeleted(row):
		return nil, dataone.NotFound.Errorf("an administrator has deleted version %d", number).About(op.ID)
	case number != 0 && op.Reason == "" && d.Decisions.Withdrawal != nil:
		return nil, dataone.InvalidRequest.Errorf("the whole dataset is withdrawn; reinstate it first, without naming a version").About(op.ID)
	}
	if t.defersWithdrawal(d, number, op.Reason == "") {
		return t.idlePass(d), nil
	}
	p := t.decisionPass(d, errand{})
	if number == 0 {
		d.Irregular, d.Decisions.Withdrawal = true, op.after(d.Decisions.Withdrawal, t.now())
		return p, nil
	}
	head := t.Object(row.ID())
	if err := cmp.Or(checkChangedHere(head, row.ID()), checkWaiting(t.caller, head, dataone.Write)); err != nil {
		return nil, err
	}
	p.mark(row, func(terms *Terms) { terms.Withdrawal = op.after(terms.Withdrawal, t.now()) })
	return p, nil
}

// after keeps the date of a withdrawal whose reason is only corrected.
func (op *Withdraw) after(was *Withdrawal, now dataone.Time) *Withdrawal {
	switch {
	case op.Reason == "":
		return nil
	case was != nil:
		now = was.At
	}
	return &Withdrawal{At: now, Reason: op.Reason}
}
