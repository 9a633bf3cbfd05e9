package fsm

import (
	"cmp"
	"iter"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// No command waits for the agency. A change only queues a DOI, and the leader then brings all the DOIs of that
// dataset into step. It writes what it is about to send before it sends that, so that the next leader knows what
// the agency may have.

// DOISummary is the state of all the minted DOIs.
type DOISummary struct {
	Minted int64 `cbor:"1,keyasint,omitempty"`
	Queued int64 `cbor:"2,keyasint,omitempty"`
	// Problem is why no DOI can be sent now.
	Problem string `cbor:"3,keyasint,omitempty"`
	// Setup stands for what all the records have in common, such as the portal's address. When it
	// changes, every DOI is reviewed. ReviewFrom is the next to be queued for that.
	Setup      string `cbor:"4,keyasint,omitempty"`
	Reviewing  bool   `cbor:"5,keyasint,omitempty"`
	ReviewFrom string `cbor:"6,keyasint,omitempty"`
}

// DOIJob is a DOI's place in the queue.
type DOIJob struct {
	Since dataone.Time `cbor:"1,keyasint"`
	// Changes counts the changes since then, so that the job ends only if the leader has seen them all.
	Changes int64  `cbor:"2,keyasint,omitempty"`
	Problem string `cbor:"3,keyasint,omitempty"`
}

// Registration is what the agency has of a DOI.
type Registration struct {
	// State is the agency's word, such as findable, or empty if it does not know the DOI.
	State string `cbor:"1,keyasint,omitempty"`
	// Sent is the digest of the last request that it took, and Sending that of one whose fate is unknown.
	Sent    string       `cbor:"2,keyasint,omitempty"`
	Sending string       `cbor:"3,keyasint,omitempty"`
	At      dataone.Time `cbor:"4,keyasint,omitempty"`
	// Overtaken is when a request was followed by another before its own fate was known. It may yet arrive
	// after that one, so the record is sent once more later.
	Overtaken dataone.Time `cbor:"5,keyasint,omitempty"`
}

// DOIs returns the state of them all.
func (v *View) DOIs() DOISummary { return v.counters.DOIs }

func doiQueueKey(row *DOI) key {
	return mintedDOIs.key().tag(doiQueue).num(int64(row.Job.Since)).str(string(row.Name.Fold()))
}

// QueuedDOIs yields the queue, the oldest first.
func (v *View) QueuedDOIs() iter.Seq[*DOI] {
	return func(yield func(*DOI) bool) {
		for k := range v.scan(mintedDOIs.key().tag(doiQueue), nil) {
			if row := v.DOI(doi.DOI(k[8:].text())); row == nil || !yield(row) {
				return
			}
		}
	}
}

// queueDOIsOf follows a change to an object that is public, or has been. One job covers a whole family, so any
// of its DOIs will do. But a deleted object may drop out of its family, and so its own are all queued.
func (t *txn) queueDOIsOf(o *Object) {
	if t.counters.DOIs.Minted == 0 {
		return
	}
	if o.Deleted {
		for _, row := range t.doisAt(o) {
			t.queueDOI(t.DOI(row.Name))
		}
	}
	if row := t.anyDOIOf(o); row != nil {
		t.queueDOI(row)
	}
}

// anyDOIOf looks first where a dataset's DOI usually is, and only then through its versions.
func (v *View) anyDOIOf(o *Object) *DOI {
	if whole := v.WholeDOI(o); whole != nil {
		return whole
	}
	if members := v.FamilyOf(o).Members; len(members) > 0 {
		return members[0].DOI
	}
	return nil
}

// bringBackDOIJobs is part of a rewind, so that a job's wait still shows.
func (t *txn) bringBackDOIJobs() {
	for _, k := range t.firstKeys(mintedDOIs.key().tag(doiQueue), key{}.num(int64(t.now())+1), -1) {
		row := t.DOI(doi.DOI(k[8:].text()))
		t.delete(doiQueueKey(row))
		row.Job.Since = t.now()
		t.set(doiQueueKey(row), nil)
		t.saveDOI(row)
	}
}

func (t *txn) queueDOI(row *DOI) {
	if row.Job == nil {
		row.Job = &DOIJob{Since: t.now()}
		t.counters.DOIs.Queued++
		t.set(doiQueueKey(row), nil)
	}
	row.Job.Changes++
	t.saveDOI(row)
}

// DOIRequest is one that the leader makes of the agency.
type DOIRequest struct {
	Name doi.DOI `cbor:"1,keyasint"`
	// Version is set if the DOI is to be minted for that version.
	Version string `cbor:"2,keyasint,omitempty"`
	Digest  string `cbor:"3,keyasint"`
	// State is the agency's answer, once there is one. Failed is set instead if it has ended in some other way.
	State  string `cbor:"4,keyasint,omitempty"`
	Failed bool   `cbor:"5,keyasint,omitempty"`
}

// SendDOIs comes before requests are made.
type SendDOIs struct {
	Requests []DOIRequest `cbor:"1,keyasint"`
}

func (op *SendDOIs) apply(t *txn) (string, error) {
	for _, r := range op.Requests {
		row := t.DOI(r.Name)
		mayMint := row == nil && r.Version != "" && t.isUnusedDOI(r.Name) && t.VersionDOI(r.Version) == nil
		if !mayMint && (row == nil || r.Version != "" && row.Version != r.Version) {
			return "", errOutdated()
		}
	}
	for _, r := range op.Requests {
		row := cmp.Or(t.DOI(r.Name), &DOI{Minting: Minting{Name: r.Name, Version: r.Version}})
		if !row.Tried {
			row.Tried = true
			row = t.mintAndNote(row.Minting)
		}
		if unknown := row.Agency.Sending; unknown != "" && unknown != r.Digest {
			row.Agency.Overtaken = t.now()
		}
		row.Agency.Sending = r.Digest
		t.saveDOI(row)
	}
	return "", nil
}

// SentDOIs records the agency's answers, and how a job stands.
type SentDOIs struct {
	Answered []DOIRequest `cbor:"1,keyasint,omitempty"`
	Job      doi.DOI      `cbor:"2,keyasint"`
	// Done ends the job, if it has had no more than so many Changes. Otherwise Problem is what holds it up.
	Done    bool   `cbor:"3,keyasint,omitempty"`
	Changes int64  `cbor:"4,keyasint,omitempty"`
	Problem string `cbor:"5,keyasint,omitempty"`
	// Outage is what holds up all jobs, if anything does. It counts only if the agency was Called.
	Outage string `cbor:"6,keyasint,omitempty"`
	Called bool   `cbor:"7,keyasint,omitempty"`
	// Settled is a time before which any request has arrived or never will.
	Settled dataone.Time `cbor:"8,keyasint,omitempty"`
}

func (op *SentDOIs) apply(t *txn) (string, error) {
	for _, r := range op.Answered {
		t.takeAnswer(r, op.Settled)
	}
	if op.Called {
		t.counters.DOIs.Problem = op.Outage
	}
	row := t.DOI(op.Job)
	if row == nil || row.Job == nil {
		return "", nil
	}
	if row.Job.Problem = op.Problem; op.Done && op.Changes == row.Job.Changes {
		t.delete(doiQueueKey(row))
		row.Job = nil
		if t.counters.DOIs.Queued--; t.counters.DOIs.Queued == 0 {
			t.counters.DOIs.Problem = ""
		}
	}
	t.saveDOI(row)
	return "", nil
}

func (t *txn) takeAnswer(r DOIRequest, settled dataone.Time) {
	row := t.DOI(r.Name)
	if row == nil || row.Agency.Sending != r.Digest {
		return
	}
	agency := &row.Agency
	if agency.Sending = ""; r.Failed {
		agency.Sent = "" // the agency may have taken it all the same
	} else {
		agency.State, agency.Sent, agency.At = r.State, r.Digest, t.now()
		if agency.Overtaken < settled || agency.Overtaken > t.now() {
			agency.Overtaken = 0
		}
	}
	t.saveDOI(row)
}

// ReviewDOIs queues the next few DOIs of a review, and begins one if the Setup is new.
type ReviewDOIs struct {
	Setup string `cbor:"1,keyasint"`
}

func (op *ReviewDOIs) apply(t *txn) (string, error) {
	const atOnce = 50
	summary := &t.counters.DOIs
	if summary.Setup != op.Setup {
		summary.Setup, summary.Reviewing, summary.ReviewFrom = op.Setup, true, ""
	}
	if !summary.Reviewing {
		return "", nil
	}
	next := t.firstKeys(mintedDOIs.key().tag(doiRows), key(summary.ReviewFrom), atOnce+1)
	if summary.Reviewing, summary.ReviewFrom = len(next) > atOnce, ""; summary.Reviewing {
		next, summary.ReviewFrom = next[:atOnce], next[atOnce].text()
	}
	for _, k := range next {
		row := t.DOI(doi.DOI(k.text()))
		if o := t.targetOf(row.Minting); o != nil && (row.Version == "" || o.Deleted) { // a version's goes with its whole's
			t.queueDOI(row)
		}
	}
	return "", nil
}
