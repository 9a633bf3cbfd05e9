package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
)

// The details of the events that a verdict leaves.
const (
	approvedByCurator = "approved by a curator"
	returnedByCurator = "returned by a curator"
)

// Judge approves all that waits of a dataset, or a single object. With a Reason it returns that instead.
type Judge struct {
	ID     string `cbor:"1,keyasint"`
	Reason string `cbor:"2,keyasint,omitempty"`
	// Seen, if set, is the stamp that the submission must still have.
	Seen string `cbor:"3,keyasint,omitempty"`
}

// verdict is for a submission's objects whose last change was no later than UpTo. One that neither
// approves nor returns is the owner's, who has taken the request back.
type verdict struct {
	UpTo     int64   `cbor:"1,keyasint"`
	By       Caller  `cbor:"2,keyasint"`
	Approves bool    `cbor:"3,keyasint,omitempty"`
	Returned *Return `cbor:"4,keyasint,omitempty"`
}

func (op *Judge) apply(t *txn) (string, error) {
	s, err := t.mayJudge(t.caller, op)
	if err != nil {
		return "", err
	}
	v := verdict{Approves: op.Reason == ""}
	if !v.Approves {
		v.Returned = &Return{At: t.now(), By: t.caller.Subject, Reason: op.Reason}
	}
	t.giveVerdict(s, v)
	return "", nil
}

// mayJudge returns the submission that a command is about, or its refusal.
func (v *View) mayJudge(c Caller, op *Judge) (*Submission, error) {
	if err := cmp.Or(v.NeedCurator(c), checkReason(op.Reason)); err != nil {
		return nil, err
	}
	if err := v.CheckGathered(); err != nil {
		return nil, err
	}
	o, _ := v.Find(op.ID)
	s := v.SubmissionOf(o)
	if s == nil {
		return nil, ErrNothingWaits(op.ID)
	}
	d := v.SubmittedDataset(s)
	switch {
	case op.Seen != "" && op.Seen != v.Stamp(s):
		return nil, dataone.VersionMismatch.Errorf("it has changed since you looked at it, so nothing was decided; look at it again").About(op.ID)
	case op.Seen == "" && op.Reason == "" && d != nil && v.namesOnlyPart(op.ID, o, s):
		return nil, dataone.VersionMismatch.Errorf("more of its dataset waits than this identifier names, so nothing was approved; " +
			"look at the whole with `cairn dataset queue` and the identifier").About(op.ID)
	case s.Verdict != nil || d != nil && d.IsBusy():
		return nil, errOutdated()
	}
	return s, v.checkNoneWaits(s, d)
}

// ErrNothingWaits is the refusal for a verdict on something that is not in the queue, whether or not it exists.
func ErrNothingWaits(id string) error {
	return dataone.NotFound.Errorf("nothing of it waits for review; a curator may have decided already, or its owner has closed it").About(id)
}

// namesOnlyPart reports whether an identifier is that of one file among several that wait, or of a version that a waiting one follows.
func (v *View) namesOnlyPart(id string, o *Object, s *Submission) bool {
	at, describes := v.Locate(o)
	if !describes {
		return s.Asks || s.Objects > 1 || !o.AwaitsReview()
	}
	return o.Meta.Identifier == id && v.isOlder(at, o) && v.Object(v.Version(at.Dataset, v.Newest(at.Dataset)).ID()).AwaitsReview()
}

// checkNoneWaits refuses a verdict while a node that is awaited after a restore may know that the request was taken back.
func (v *View) checkNoneWaits(s *Submission, d *Dataset) (err error) {
	if len(v.awaitedNodes()) == 0 {
		return nil
	}
	for o := range v.WaitingIn(s) {
		err = cmp.Or(err, checkWaiting(Caller{}, o, dataone.Write))
	}
	if d != nil {
		for _, id := range d.Decisions.asked().Versions {
			err = cmp.Or(err, checkWaiting(Caller{}, v.Object(id), dataone.Write))
		}
	}
	return cmp.Or(err, checkWaiting(Caller{}, v.Submitted(s), dataone.Write))
}

func (t *txn) giveVerdict(s *Submission, v verdict) {
	v.UpTo, v.By = s.Changed, t.caller
	t.set(reviewKey(openVerdicts, s.topic), nil)
	t.editSubmission(s.topic, s.Since, func(s *Submission) { s.Verdict = &v })
	if d := t.SubmittedDataset(s); d != nil {
		if v.Approves && d.Decisions.Asked != nil {
			t.grantAsked(d)
		}
		d.Decisions.Asked, d.Decisions.Returned = nil, v.Returned
		t.noteDecisions(d)
		t.proceed(d)
	}
	t.carryOutVerdict(s.topic)
}

// cancelSubmission follows a standard client's closing of a description that waits. The rest of its dataset then waits no longer.
func (t *txn) cancelSubmission(description string) {
	if s := t.SubmissionOf(t.Object(description)); s != nil {
		t.giveVerdict(s, verdict{})
	}
}

// carryOutVerdict does one command's share of a submission's verdict. Ticks do any more.
func (t *txn) carryOutVerdict(topic key) {
	s := t.submission(topic)
	if !s.IsBeingDecided() {
		return
	}
	var pids []string
	for k, value := range t.scan(reviewKey(waitingObjects, topic), nil) {
		if decode[int64](&t.View, value) <= s.Verdict.UpTo {
			pids = append(pids, k[1:].text())
		}
		if len(pids) > passObjects {
			break
		}
	}
	if !t.judgeSome(pids, s) {
		return
	}
	t.delete(reviewKey(openVerdicts, topic))
	t.editSubmission(topic, s.Since, func(s *Submission) { s.Verdict = nil })
	if d := t.SubmittedDataset(s); d != nil && d.Behind { // so searches now show another version
		t.send(d, errand{KeepsHolds: true})
		t.proceed(d)
	}
}

// judgeSome reports whether it has got through all the objects.
func (t *txn) judgeSome(pids []string, s *Submission) (done bool) {
	defer t.inMode(approved, true)()
	defer func(was Caller) { t.caller = was }(t.caller)
	t.caller = s.Verdict.By
	weight := 0
	for i, pid := range pids {
		if i == passObjects || weight > maxWeight {
			return false
		}
		old := t.Object(pid)
		weight += 2 * Weight(old.AsShared())
		if old.Waiting() {
			continue
		}
		o := old.clone()
		t.commitChange(old, o, s.Verdict.carryOut(o))
	}
	return true
}

// carryOut changes a waiting object, and returns the detail of the event.
func (v *verdict) carryOut(o *Object) string {
	hold := o.Held()
	pending := *hold.Pending
	switch {
	case v.Approves:
		hold.Pending = nil
		o.hold(hold)
		return approvedByCurator
	case v.Returned == nil:
		o.dropRequest()
		return "accessPolicy"
	case pending.WasRestricted && o.InDataset() || len(o.cleared().underEmbargo()) > 0:
		o.dropRequest()
		return returnedByCurator
	}
	if pending.Returned = v.Returned; o.InDataset() {
		pending.Returned = &Return{At: v.Returned.At}
	}
	hold.Pending = &pending
	o.hold(hold)
	return returnedByCurator
}

func (v *View) dueVerdicts() []key {
	if !v.registry.settings.Curated || v.Gathering() {
		return nil
	}
	return v.firstKeys(reviewKey(openVerdicts, nil), nil, 1)
}

func (t *txn) continueVerdicts() {
	for _, topic := range t.dueVerdicts() {
		t.carryOutVerdict(topic)
	}
}

// stopApprovals follows a restore. The rest of an approval waits again, since its owner may have taken it back after the backup.
func (t *txn) stopApprovals() {
	for _, topic := range t.firstKeys(reviewKey(openVerdicts, nil), nil, -1) {
		if t.submission(topic).Verdict.Approves {
			t.delete(reviewKey(openVerdicts, topic))
			t.editSubmission(topic, 0, func(s *Submission) { s.Verdict = nil })
		}
	}
}
