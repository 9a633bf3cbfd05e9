package fsm

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
)

// outdatedCode is the detail code of the refusal for a command that was made for another state of the record.
const outdatedCode = "outdated"

func errOutdated() error {
	err := dataone.VersionMismatch.Errorf("the dataset is being changed by another request; repeat this one")
	err.DetailCode = outdatedCode
	return err
}

// IsOutdated reports whether a dataset's command may pass once it is made anew.
func IsOutdated(err error) bool {
	refusal, refused := errors.AsType[*dataone.Error](err)
	return refused && refusal.DetailCode == outdatedCode
}

// ErrNoDataset is the refusal for a dataset's verb on something else.
func ErrNoDataset(id string) error {
	return dataone.InvalidRequest.Errorf("this is a single file, and no dataset; give the identifier of science metadata or of a resource map").About(id)
}

// isOlder reports whether a description stands for its own version alone. The newest metadata and map stand for the dataset.
func (v *View) isOlder(at Located, o *Object) bool {
	newest := v.Version(at.Dataset, v.Newest(at.Dataset))
	return o.Meta.Identifier != newest.Metadata && o.Meta.Identifier != newest.Files.Map
}

// decidable returns the version that an identifier names, if the caller may decide about it
// and, with whole or if it is the newest, about all the dataset.
func (t *txn) decidable(id string, whole bool) (at Located, isAlone bool, err error) {
	o, err := t.changeable(id, dataone.ChangePermission)
	if err := cmp.Or(NeedSubject(t.caller, "change a dataset"), err); err != nil {
		return at, false, err
	}
	at, found := t.Locate(o)
	switch {
	case !found && (o.IsMap() || t.IsMetadata(&o.Meta)):
		return at, false, dataone.InvalidRequest.Errorf("the map holds no science metadata that its author may write, and so is no dataset").About(id)
	case !found:
		return at, false, ErrNoDataset(id)
	case at.Dataset.IsBusy():
		return at, false, cmp.Or(t.CheckStalled(at.Dataset), errOutdated())
	}
	// Metadata that a later map shares stands for its first files, unless the dataset has no other name.
	hasLaterFiles := o.Meta.SeriesID != "" && !o.IsMap() && at.Number < t.Newest(at.Dataset)
	isAlone = !whole && o.Meta.Identifier == id && (t.isOlder(at, o) || hasLaterFiles)
	return at, isAlone, t.checkManages(at, isAlone)
}

// checkManages says whether the caller may decide about a version alone, or else about its dataset.
func (t *txn) checkManages(at Located, isAlone bool) error {
	ruling := t.newestMetadata(at.Dataset)
	if isAlone || ruling == nil {
		ruling = t.Object(at.Metadata)
	}
	return t.MayChange(t.caller, ruling, dataone.ChangePermission)
}

// decisionPass returns the first pass of an errand that the caller sends.
func (t *txn) decisionPass(d *Dataset, e errand) *pass {
	e.By, e.Loosens = t.caller, true
	return t.newPass(d, t.complete(d, e))
}

// decide applies a Decision.
func (t *txn) decide(op Decision) (string, error) {
	p, err := op.begin(t)
	if err != nil {
		return "", err
	}
	if err := p.run(); err != nil {
		return "", err
	}
	if err := p.checkQuotas(); err != nil {
		return "", err
	}
	p.write()
	if p.At.Stage != finished {
		p.d.Errands = []errand{p.errand}
	}
	t.noteDecisions(p.d)
	t.saveDataset(p.d)
	return "", nil
}

// mark changes the terms of the object that identifies a version.
func (p *pass) mark(row DatasetVersion, edit func(*Terms)) {
	p.change(p.Object(row.ID()), "").decide(edit)
	p.d.Irregular = true
}

// Share edits a dataset. What it takes away, it takes from every version. What it grants is for the newest,
// unless AllVersions is set. An older version's PID means that one alone.
type Share struct {
	ID          string      `cbor:"1,keyasint"`
	Edit        access.Edit `cbor:"2,keyasint,omitempty"`
	AllVersions bool        `cbor:"3,keyasint,omitempty"`
	// Replicas, if set, is how many copies each object is to have beyond the original.
	Replicas *int32 `cbor:"4,keyasint,omitempty"`
}

func (op *Share) apply(t *txn) (string, error) { return t.decide(op) }

func (op *Share) begin(t *txn) (*pass, error) {
	e := errand{Edit: op.Edit, AllVersions: op.AllVersions}
	if op.Replicas != nil {
		e.Replication = &dataone.ReplicationPolicy{NumberReplicas: op.Replicas, ReplicationAllowed: new(*op.Replicas > 0)}
	}
	at, isAlone, err := t.decidable(op.ID, op.AllVersions)
	if err := cmp.Or(op.Edit.Validate(), e.Replication.Validate(), err); err != nil {
		return nil, err
	}
	if o, _ := t.Find(op.ID); len(op.Edit.Grant) > 0 && !op.AllVersions && t.isOlder(at, o) { // as for a series that has ended
		isAlone = true
	}
	if isAlone {
		e.Alone, e.ByOutsider = at.ID(), t.checkManages(at, false) != nil
	}
	p := t.decisionPass(at.Dataset, e)
	ruling := cmp.Or(t.newestMetadata(at.Dataset), t.Object(at.Metadata))
	if isAlone {
		ruling = t.Object(at.ID())
	}
	_, takes := access.Edit{Limit: op.Edit.Limit}.Apply(ruling.AsShared())
	closes := takes || op.Edit.Private || len(op.Edit.Revoke) > 0
	switch {
	case isAlone && (closes || op.Edit.Archive || op.Edit.GrantsPublic()):
		p.mark(at.DatasetVersion, func(terms *Terms) { terms.Shut = !op.Edit.GrantsPublic() })
	case closes:
		p.d.Decisions.Closed = t.now()
	}
	return p, nil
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
	e := errand{SetsEmbargo: true}
	if op.Until != 0 && t.embargoOf(at.Dataset) == 0 {
		e.Edit.Grant = []access.Right{publicRead}
	}
	at.Dataset.Decisions.Embargo = op.Until
	return t.decisionPass(at.Dataset, e), nil
}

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
		hold.Shared, hold.Withdrawn, hold.Withheld = access.Union(hold.Shared, h.given), hold.Withdrawn || h.withdrawn, h.withheld
		o.decide(func(terms *Terms) { terms.Restricted = false })
		o.hold(hold)
		p.derive(o, h, true)
	}
	p.propose(old, o)
	return nil
}
