package fsm

import (
	"crypto/sha256"
	"encoding/hex"
	"iter"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// The queue follows from the objects and the datasets' records, and so a restore rebuilds it with those.
// It has a submission for each dataset of which something waits, and for each waiting object outside datasets.

// The sections of the table reviews. A topic is d and a dataset's number, or o and a PID.
const (
	submissionHeads = 's' // topic: Submission
	submissionOrder = 'q' // time, topic: nothing
	waitingObjects  = 'w' // topic, whether it is a description, pid: the number of its last change
	openVerdicts    = 'v' // topic: nothing; the submission's verdict has yet to reach every object
)

func reviewKey(section byte, rest key) key { return append(reviews.key().tag(section), rest...) }

func datasetTopic(number int64) key { return key{'d'}.num(number) }

// reviewTopics returns the submissions that an object is in while it waits, its own dataset's first.
func (o *Object) reviewTopics() (topics []key) {
	for _, number := range append([]int64{o.Place().Describes}, o.Place().FileOf...) {
		if topic := datasetTopic(number); number != 0 && !hasKey(topics, topic) {
			topics = append(topics, topic)
		}
	}
	if len(topics) == 0 {
		return []key{key{'o'}.str(o.Meta.Identifier)}
	}
	return topics
}

func hasKey(keys []key, k key) bool {
	return slices.ContainsFunc(keys, func(other key) bool { return slices.Equal(other, k) })
}

// waitingKey puts files before descriptions, so that nobody who can see a dataset finds its files still closed.
func waitingKey(topic key, o *Object) key {
	return reviewKey(waitingObjects, topic).flag(o.Place().Describes != 0).str(o.Meta.Identifier)
}

// Submission is what curators decide on at once.
type Submission struct {
	Since dataone.Time `cbor:"1,keyasint"`
	// By is who last added to it.
	By string `cbor:"2,keyasint,omitempty"`
	// Changed is the number of the last change to its dataset or its object.
	Changed int64 `cbor:"3,keyasint"`
	// Objects counts those that wait, and Asks is set if the dataset's Decisions have something Asked.
	Objects int  `cbor:"4,keyasint,omitempty"`
	Asks    bool `cbor:"5,keyasint,omitempty"`
	// Verdict is set while one is being carried out.
	Verdict *verdict `cbor:"6,keyasint,omitempty"`

	topic key
}

func (v *View) submission(topic key) *Submission {
	s, found := get[Submission](v, reviewKey(submissionHeads, topic))
	if s.topic = slices.Clone(topic); !found {
		return nil
	}
	return &s
}

// SubmissionOf returns the one that an object, or its dataset, has in the queue, or nil.
func (v *View) SubmissionOf(o *Object) *Submission {
	if o == nil || !v.registry.settings.Curated {
		return nil
	}
	return v.submission(o.reviewTopics()[0])
}

// Submissions yields the queue from a place on, the oldest first.
func (v *View) Submissions(start int) iter.Seq[*Submission] {
	return func(yield func(*Submission) bool) {
		place := 0
		for k := range v.scan(reviewKey(submissionOrder, nil), nil) {
			if place++; place <= start {
				continue
			}
			if s := v.submission(k[8:]); s != nil && !yield(s) {
				return
			}
		}
	}
}

// IsBeingDecided reports whether a verdict has yet to reach all the submission's objects.
func (s *Submission) IsBeingDecided() bool { return s != nil && s.Verdict != nil }

// SubmittedDataset returns the record that a submission is of, or nil if it is of a single object.
func (v *View) SubmittedDataset(s *Submission) *Dataset {
	if s.topic[0] != 'd' {
		return nil
	}
	return v.Dataset(s.topic[1:].number())
}

// Submitted returns a submission's single object, or its dataset's newest metadata.
func (v *View) Submitted(s *Submission) *Object {
	if d := v.SubmittedDataset(s); d != nil {
		return v.Object(v.Version(d, max(v.Newest(d), 1)).Metadata)
	}
	return v.Object(s.topic[1:].text())
}

// Stamp stands for a submission as it is now. No later state of it has the same, even after a restore.
func (v *View) Stamp(s *Submission) string {
	sum := sha256.Sum256(slices.Clone(s.topic).str(v.Epoch()).num(s.Changed))
	return hex.EncodeToString(sum[:6])
}

// WaitingIn yields a submission's objects, the files first.
func (v *View) WaitingIn(s *Submission) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		for k := range v.scan(reviewKey(waitingObjects, s.topic), nil) {
			if o := v.Object(k[1:].text()); o != nil && !yield(o) {
				return
			}
		}
	}
}

// LastPath returns the last path that an object has had in a dataset, which may be nil, or "".
func (v *View) LastPath(d *Dataset, o *Object) string {
	if d == nil {
		return ""
	}
	if row, found := v.fileRow(d, o.Meta.Identifier); found {
		return row.lastSpan().Path
	}
	return ""
}

// Asks returns the most that an approval would have an object give, which may be by ending its dataset's embargo.
func (o *Object) Asks(d *Dataset) (widest Opening) {
	asked := o.Held().asked()
	if o.pending() != nil {
		asked = asked.beyond(o.cleared())
	}
	for i, one := range asked {
		if i == 0 {
			widest = one
		}
		widest.Right.Subject, widest.From = classesByWidth[min(one.rank(), widest.rank())], min(one.From, widest.From)
		if one.Right.Permission.Includes(widest.Right.Permission) {
			widest.Right.Permission = one.Right.Permission
		}
	}
	if d != nil && d.Decisions.asked().Shortens {
		widest.From = min(widest.From, d.Decisions.Asked.Until)
	}
	return widest
}

// OpenedEarlier yields the files that wait for nothing but a dataset's embargo, if it is asked to shorten that.
func (v *View) OpenedEarlier(d *Dataset) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		if d == nil || !d.Decisions.asked().Shortens {
			return
		}
		for _, section := range []byte{listedFiles, formerFiles} {
			for k := range v.scan(filesIn(d.Number, section), nil) {
				if o := v.Object(k.text()); o.IsFileOf(d) && !o.Held().withholds() && v.isAskedFor(d, o) && !yield(o) {
					return
				}
			}
		}
	}
}

// editSubmission gives a submission a new stamp. It makes the submission, or removes it once nothing of it waits.
func (t *txn) editSubmission(topic key, since dataone.Time, edit func(*Submission)) {
	s := t.submission(topic)
	isNew := s == nil
	if isNew {
		s = &Submission{Since: since}
	}
	edit(s)
	place := placeInQueue(topic, s)
	if s.Objects > 0 || s.Asks {
		s.Changed = t.nextChange()
		t.set(reviewKey(submissionHeads, topic), encode(s))
		t.set(place, nil)
	} else if !isNew {
		t.delete(reviewKey(submissionHeads, topic))
		t.delete(reviewKey(openVerdicts, topic))
		t.delete(place)
	}
}

func placeInQueue(topic key, s *Submission) key {
	return reviewKey(submissionOrder, append(key{}.num(int64(s.Since)), topic...))
}

// backdateSubmission gives an imported dataset the place in the queue that it had.
func (t *txn) backdateSubmission(topic key, since dataone.Time, by string) {
	if s := t.submission(topic); s != nil {
		t.delete(placeInQueue(topic, s))
		t.editSubmission(topic, 0, func(s *Submission) { s.Since, s.By = since, by })
	}
}

// indexReview is the part of saving an object that keeps the queue. The last change of a waiting object is
// numbered, so that a verdict which takes several steps leaves out what has changed since it was given.
func (t *txn) indexReview(old, o *Object) {
	if old.pending() == nil && o.pending() == nil && !t.registry.settings.Curated {
		return
	}
	var was, is []key
	for _, topic := range old.reviewTopics() {
		if old.AwaitsReview() {
			was = append(was, waitingKey(topic, old))
		}
	}
	isChanged := old.Meta.SerialVersion != o.Meta.SerialVersion || !sameTerms(old, o)
	for _, topic := range o.reviewTopics() {
		row := waitingKey(topic, o)
		switch {
		case o.AwaitsReview() && !hasKey(was, row):
			t.editSubmission(topic, o.pending().Since, func(s *Submission) { s.Objects, s.By = s.Objects+1, o.pending().By })
			t.set(row, encode(t.counters.Changes))
		case !isChanged || t.gate == approved || !o.AwaitsReview() && !o.InDataset():
		case o.AwaitsReview():
			t.editSubmission(topic, 0, func(*Submission) {})
			t.set(row, encode(t.counters.Changes))
		default:
			t.editSubmission(topic, 0, func(*Submission) {})
		}
		if o.AwaitsReview() {
			is = append(is, row)
		}
	}
	for i, topic := range old.reviewTopics()[:len(was)] {
		if !hasKey(is, was[i]) {
			t.delete(was[i])
			t.editSubmission(topic, 0, func(s *Submission) { s.Objects-- })
		}
	}
}

// indexAsked is the part of saving a dataset's record that keeps the queue.
func (t *txn) indexAsked(d *Dataset) {
	asked := d.Decisions.asked()
	if asked.At == d.Queued {
		return
	}
	d.Queued = asked.At
	t.editSubmission(datasetTopic(d.Number), asked.At, func(s *Submission) {
		if s.Asks = asked.At != 0; s.Asks {
			s.By = asked.By
		}
	})
}

// ReturnOf returns why a curator has returned an object or its dataset, or nil. It is out of date if anything waits.
func (v *View) ReturnOf(o *Object) *Return {
	if o == nil || !v.hasCurators() {
		return nil
	}
	if topic := o.reviewTopics()[0]; topic[0] == 'd' {
		return v.Dataset(topic[1:].number()).Decisions.Returned
	}
	if p := o.pending(); p != nil {
		return p.Returned
	}
	return nil
}
