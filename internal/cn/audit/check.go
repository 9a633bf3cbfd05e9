package audit

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Auditor has copies read back, and records what it finds.
type Auditor struct {
	State         State
	Nodes         Nodes
	StandardNodes StandardNodes
	Suspects      *Suspects
	Content       Content
	Log           hclog.Logger

	// turns lets each node have one ConfirmSafe answered at a time.
	turns keylock.Set
}

// Allowance is how long moving an object may take: 10 minutes, plus its bytes at 100 kB/s.
func Allowance(size int64) time.Duration {
	return 10*time.Minute + terms.TimeToMove(size)
}

// ErrRotten is the error for a copy that was read, and has other bytes.
var ErrRotten = errors.New("the bytes do not match the registered checksum")

// checkBytes has a node hash its copy.
func (a *Auditor) checkBytes(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) error {
	limit := Allowance(want.Size / 10)
	if n.Standard() { // whose bytes may have to come here
		limit = Allowance(want.Size)
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if n.Standard() {
		return a.checkOnStandard(ctx, n, want)
	}
	sum, err := a.Nodes.Client(n).Checksum(ctx, want.Identifier, want.Checksum.Algorithm)
	if err != nil {
		return err
	}
	return compareChecksum(sum, want)
}

func compareChecksum(sum dataone.Checksum, want *dataone.SystemMetadata) error {
	if !sum.Equal(want.Checksum) {
		return fmt.Errorf("%w: they have %.140s", ErrRotten, sum)
	}
	return nil
}

// IsBadCopy reports whether an error from checking a copy shows it to be damaged or missing.
func IsBadCopy(err error) bool {
	return errors.Is(err, ErrRotten) || errors.Is(err, errKeepsFailing) || errors.Is(err, dataone.NotFound)
}

// Cause puts what a node said in one short line. Of a Python traceback, that is the last.
func Cause(err error) string {
	text := strings.TrimSpace(dataone.Describe(err))
	if isOwnFailure(err) && strings.HasSuffix(text, "check the URL") { // its web server's own page
		return "it answers 500, as GMN does for a missing file"
	}
	if strings.HasPrefix(text, "Traceback") {
		text = text[strings.LastIndexByte(text, '\n')+1:]
	}
	return fmt.Sprintf("%.500s", strings.Join(strings.Fields(text), " "))
}

// Check is the outcome for one copy, with the record that the copy had when it was read.
type Check struct {
	api.Check
	before fsm.Copy
}

// CheckCopy has a node read its copy of an object back.
func (a *Auditor) CheckCopy(ctx context.Context, n *fsm.Node, o *fsm.Object) Check {
	err := a.checkBytes(ctx, n, &o.Meta)
	check := Check{before: *o.Copy(n.Identifier())}
	check.Identifier, check.Node, check.Outcome = o.Meta.Identifier, n.Identifier(), api.Good
	// Only a Cairn node is known to mean the copy, not itself, when it fails. Nor does
	// a proxy's own answer say anything of the copy.
	refusal, refused := errors.AsType[*dataone.Error](err)
	unreadable := n.Enrolled && refused && refusal.NodeID == check.Node && refusal.Name == dataone.ServiceFailure &&
		!client.Temporary(err)
	switch {
	case unreadable || IsBadCopy(err):
		check.Outcome, check.Problem = api.Bad, Cause(err)
		a.Log.Warn("a copy is damaged or missing", "node", check.Node, "identifier", check.Identifier, "error", err)
	case err != nil:
		check.Outcome, check.Problem = api.Unchecked, Cause(err)
	}
	return check
}

// RecordChecks puts checks of one node's copies in the log, and reports whether the
// state then has the outcome of each. A node that is away does not make its copies
// unchecked one by one: it is marked down.
func (a *Auditor) RecordChecks(ctx context.Context, n *fsm.Node, checks []Check) (all bool, err error) {
	op := &fsm.Audited{Node: n.Identifier(), Run: n.Run}
	var unread []fsm.Finding
	all = true
	for _, check := range checks {
		finding := fsm.Finding{PID: check.Identifier, Since: check.before.Since}
		switch {
		case check.Outcome == api.Good:
			op.Findings = append(op.Findings, finding)
		case check.Outcome == api.Bad:
			finding.Problem = "the audit failed: " + check.Problem
			op.Findings = append(op.Findings, finding)
		case check.before.Status != dataone.Completed:
			all = false
		case check.before.Unchecked == 0:
			finding.Problem, finding.Unchecked = check.Problem, true
			unread = append(unread, finding)
		}
	}
	if len(unread) > 0 && a.Nodes.ProbeBriefly(ctx, n) == nil {
		a.Log.Warn("copies cannot be checked", "node", op.Node, "copies", len(unread),
			"identifier", unread[0].PID, "error", unread[0].Problem)
		op.Findings, unread = append(op.Findings, unread...), nil
	}
	if len(op.Findings) > 0 {
		err = a.State.Do(ctx, op)
	}
	return all && len(unread) == 0, err
}
