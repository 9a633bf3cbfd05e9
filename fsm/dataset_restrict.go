package fsm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// The most patterns that a dataset keeps, and their longest total length.
const (
	maxPatterns     = 1000
	maxPatternBytes = 64 << 10
)

func checkPatterns(patterns []string) error {
	if len(patterns) > maxPatterns || len(strings.Join(patterns, "")) > maxPatternBytes {
		return dataone.InvalidRequest.Errorf("a dataset keeps at most %d restricted paths, of %d KiB together; "+
			"name a folder or a pattern in place of many files", maxPatterns, maxPatternBytes>>10)
	}
	return nil
}

// Restrict closes some of a dataset's files to all but their managers, or lifts that.
type Restrict struct {
	ID   string   `cbor:"1,keyasint"`
	PIDs []string `cbor:"2,keyasint,omitempty"`
	Lift bool     `cbor:"3,keyasint,omitempty"`
	// Patterns are added to the dataset's, or taken from them.
	Patterns []string `cbor:"4,keyasint,omitempty"`
	// Lists is how many the record had when the files were chosen.
	Lists int `cbor:"5,keyasint,omitempty"`
}

func (op *Restrict) apply(t *txn) (string, error) { return t.decide(op) }

func (op *Restrict) begin(t *txn) (*pass, error) {
	at, _, err := t.decidable(op.ID, true)
	if err := cmp.Or(err, checkMemberCount(len(op.PIDs))); err != nil {
		return nil, err
	}
	d := at.Dataset
	if d.Lists != op.Lists {
		return nil, errOutdated()
	}
	d.Decisions.Patterns = union(d.Decisions.Patterns, op.Patterns)
	if op.Lift {
		d.Decisions.Patterns = copyOrNil(slices.DeleteFunc(d.Decisions.Patterns, func(pattern string) bool {
			return slices.Contains(op.Patterns, pattern)
		}))
	}
	p := t.decisionPass(d, errand{})
	p.findShown()
	p.lifts, p.At.Stage = op.Lift, finished // it is about these files alone
	for _, pid := range op.PIDs {
		if err := cmp.Or(op.mark(p, pid), p.checkWeight()); err != nil {
			return nil, err
		}
	}
	return p, checkPatterns(d.Decisions.Patterns)
}

func (op *Restrict) mark(p *pass, pid string) error {
	row, found := p.fileRow(p.d, pid)
	if !found {
		return dataone.NotFound.Errorf("the dataset has no such file").About(pid)
	}
	if err := p.visitFile(pid, row, false); err != nil {
		return err
	}
	old := p.Object(pid)
	if old == nil || old.Deleted {
		return nil
	}
	o := p.current(old).clone()
	if !o.IsFileOf(p.d) || !p.reachesFile(old, &row) {
		return dataone.NotAuthorized.Errorf("%s is someone else's, or is changed on another node; ask its owner to close it, or leave it out",
			cmp.Or(row.lastSpan().Path, pid)).About(pid)
	}
	if op.Lift && !p.actor.may(&old.Meta, dataone.ChangePermission) {
		return dataone.NotAuthorized.Errorf("%s is restricted from you too; ask the dataset's owner to lift that", cmp.Or(row.lastSpan().Path, pid)).About(pid)
	}
	switch hold := o.Held(); {
	case !op.Lift:
		o.restrict(access.Managers(hold.Shared))
	case o.Decided().Restricted:
		h := p.holdingOf(&row)
		hold.Shared, hold.Withdrawn, hold.Withheld = access.Union(hold.Shared, h.given), hold.Withdrawn || h.withdrawn, union(slices.Clone(hold.Withheld), h.withheld)
		o.decide(func(terms *Terms) { terms.Restricted, terms.ByR = false, 0 })
		o.hold(hold)
		p.derive(o, h, true)
	}
	p.propose(old, o)
	return nil
}
