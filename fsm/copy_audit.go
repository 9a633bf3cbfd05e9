package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
)

// Finding is the outcome of reading one copy back from its disk.
type Finding struct {
	PID string `cbor:"1,keyasint"`
	// Since is the copy's when the audit began. If it has changed, so has the copy.
	Since   dataone.Time `cbor:"2,keyasint"`
	Problem string       `cbor:"3,keyasint,omitempty"` // empty if the copy is good
	// Unchecked is set if the problem kept the copy from being read, and so says
	// nothing of its bytes.
	Unchecked bool `cbor:"4,keyasint,omitempty"`
}

// Audited records findings on a node.
type Audited struct {
	Node     string    `cbor:"1,keyasint"`
	Findings []Finding `cbor:"2,keyasint"`
	// Run is the node's when the audit began.
	Run string `cbor:"3,keyasint,omitempty"`
}

func (op *Audited) apply(t *txn) (string, error) {
	if t.runHasEnded(op.Node, op.Run) {
		return "", nil
	}
	var counted auditCount
	for _, f := range op.Findings {
		old := t.Object(f.PID)
		if old == nil {
			continue
		}
		o := old.clone()
		c := o.Copy(op.Node)
		if c == nil || c.Since != f.Since || c.Status != dataone.Completed && c.Status != dataone.Invalidated {
			continue
		}
		t.recordFinding(o, c, f)
		t.save(old, o)
		counted.add(f)
	}
	t.countAudits(op.Node, counted)
	return "", nil
}

func (t *txn) recordFinding(o *Object, c *Copy, f Finding) {
	switch {
	case f.Problem == "":
		t.setStatus(o, c, dataone.Completed, "")
		c.Verified, c.Unchecked, c.Problem = t.now(), 0, ""
	case f.Unchecked && c.Status == dataone.Completed:
		c.Unchecked, c.Problem = cmp.Or(c.Unchecked, t.now()), f.Problem
	case f.Unchecked: // it is not relied on anyway, and keeps its turn
		return
	default:
		t.setStatus(o, c, dataone.Invalidated, f.Problem)
		c.Since = t.now()
	}
	c.Check = false
}
