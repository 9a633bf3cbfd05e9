package datasets

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// The most submissions in a page of the queue, and the most objects that one submission names.
const (
	queuePage   = 50
	maxOpenings = 1000
)

// reviewOf returns where an object's request, or its dataset's, stands. It is nil for a caller who is not to know.
func reviewOf(v *fsm.View, caller fsm.Caller, o *fsm.Object) *dataset.Review {
	s, returned := v.SubmissionOf(o), v.ReturnOf(o)
	if s == nil && returned == nil {
		return nil
	}
	ruling := o
	if s != nil {
		ruling = v.Submitted(s)
	}
	mayWrite := v.MayChange(caller, o, dataone.Write) == nil || v.MayChange(caller, ruling, dataone.Write) == nil
	switch {
	case s != nil && (mayWrite || v.IsCurator(caller)):
		return &dataset.Review{State: dataset.Waiting, Since: s.Since, By: s.By, Stamp: v.Stamp(s)}
	case s == nil && mayWrite:
		return &dataset.Review{State: dataset.Returned, Since: returned.At, By: returned.By, Reason: returned.Reason}
	}
	return nil
}

// titled is a submission with the metadata to take its title from, if the caller may read any.
type titled struct {
	dataset.Submission
	metadata *fsm.Object
}

// describeSubmission names at most so many of the objects that wait. With none, it also leaves out the versions.
func describeSubmission(v *fsm.View, caller fsm.Caller, s *fsm.Submission, most int) titled {
	o, d := v.Submitted(s), v.SubmittedDataset(s)
	t := titled{Submission: dataset.Submission{
		Identifier: o.Meta.Identifier, IsDataset: d != nil, Objects: s.Objects,
		Review: &dataset.Review{State: dataset.Waiting, Since: s.Since, By: s.By, Stamp: v.Stamp(s)},
	}}
	if _, closed := v.Lookup(caller, o.Meta.Identifier, dataone.Read); closed == nil && d == nil {
		if t.Title = o.Meta.FileName; v.IsMetadata(&o.Meta) {
			t.metadata = o
		}
	}
	if d != nil {
		t.Identifier = cmp.Or(o.Meta.SeriesID, o.Meta.Identifier)
		t.addDecisions(v, caller, d)
	}
	if most == 0 {
		return t
	}
	name := func(o *fsm.Object) {
		if _, closed := v.Lookup(caller, o.Meta.Identifier, dataone.Read); closed == nil {
			t.Opens = append(t.Opens, openingOf(v, d, o))
		}
	}
	for waiting := range v.WaitingIn(s) {
		if name(waiting); len(t.Opens) == most {
			break
		}
	}
	for file := range v.OpenedEarlier(d) {
		if t.Objects++; len(t.Opens) < most {
			name(file)
		}
	}
	slices.SortStableFunc(t.Opens, func(a, b dataset.Opening) int { return strings.Compare(a.Path, b.Path) })
	return t
}

func openingOf(v *fsm.View, d *fsm.Dataset, o *fsm.Object) dataset.Opening {
	asked := o.Asks(d)
	return dataset.Opening{
		ID: o.Meta.Identifier, Path: cmp.Or(v.LastPath(d, o), o.Meta.FileName), Size: o.Meta.Size,
		Subject: asked.Right.Subject, Permission: asked.Right.Permission, From: asked.From, WasRestricted: o.StaysRestricted(),
	}
}

// addDecisions says what an approval does to a dataset's versions and its embargo.
func (t *titled) addDecisions(v *fsm.View, caller fsm.Caller, d *fsm.Dataset) {
	if asked := d.Decisions.Asked; asked != nil && asked.Shortens {
		t.Embargo = &dataset.Embargo{Until: asked.Until, Lift: asked.Until == 0}
	}
	const mostVersions = 200
	for number := d.Versions; number > max(d.Versions-mostVersions, 0); number-- {
		row := v.Version(d, number)
		head := v.Object(row.ID())
		version := dataset.Version{Number: number, Identifier: row.ID(), Published: head.Meta.DateUploaded}
		if head.AwaitsReview() {
			t.Versions = slices.Insert(t.Versions, 0, version)
		}
		if v.Reinstates(d, row) {
			version.Withdrawn = withdrawalOf(v.WithdrawalOf(d, row))
			t.Reinstates = slices.Insert(t.Reinstates, 0, version)
		}
		if metadata, closed := v.Lookup(caller, row.Metadata, dataone.Read); closed == nil && t.metadata == nil {
			t.metadata = metadata
		}
	}
}

// withTitle leaves out a title that cannot be read.
func (s *Service) withTitle(ctx context.Context, t titled) dataset.Submission {
	if t.metadata == nil {
		return t.Submission
	}
	if about, err := s.cn.ReadDataset(ctx, t.metadata); err == nil {
		t.Title = cmp.Or(about.Title, t.Title)
	}
	return t.Submission
}

// Queue returns a page of what waits for a curator.
func (s *Service) Queue(ctx context.Context, caller fsm.Caller, start int) (dataset.Queue, error) {
	queue := dataset.Queue{Submissions: []dataset.Submission{}}
	var page []titled
	err := s.cn.Read(ctx, caller, func(v *fsm.View) error {
		if err := cmp.Or(v.CheckKeepsDatasets(), v.NeedCurator(caller)); err != nil {
			return err
		}
		for submission := range v.Submissions(start) {
			if len(page) == queuePage {
				queue.Next = start + queuePage
				break
			}
			page = append(page, describeSubmission(v, caller, submission, 0))
		}
		return nil
	})
	for _, t := range page {
		queue.Submissions = append(queue.Submissions, s.withTitle(ctx, t))
	}
	return queue, err
}

// Submission says what waits of a dataset or an object, or why it was returned. It is for curators, and for those who may write it.
func (s *Service) Submission(ctx context.Context, caller fsm.Caller, id string) (dataset.Submission, error) {
	s.catchUpForReview(ctx, caller, id)
	var t titled
	err := s.cn.Read(ctx, caller, func(v *fsm.View) error {
		o, _ := v.Find(id)
		if o != nil {
			t.Identifier, t.IsDataset, t.Review = id, o.InDataset(), reviewOf(v, caller, o)
		}
		if t.Review.IsWaiting() {
			t = describeSubmission(v, caller, v.SubmissionOf(o), maxOpenings)
		}
		if t.Review != nil {
			return nil
		}
		_, err := v.Lookup(caller, id, dataone.Write)
		if err != nil && v.IsCurator(caller) {
			return fsm.ErrNothingWaits(id)
		}
		return cmp.Or(err, v.CheckKeepsDatasets())
	})
	return s.withTitle(ctx, t), err
}

// catchUpForReview has the maps of a package that was just uploaded read, so that its parts wait as one submission.
func (s *Service) catchUpForReview(ctx context.Context, caller fsm.Caller, id string) {
	var o *fsm.Object
	err := s.cn.Read(ctx, caller, func(v *fsm.View) error {
		if found, _ := v.Find(id); found != nil && found.Kept && v.SubmissionOf(found) != nil && reviewOf(v, caller, found) != nil {
			o = found
		}
		return nil
	})
	if err == nil && o != nil {
		_ = s.CatchUp(ctx, o) // the parts otherwise wait one by one
	}
}

// Judge approves or returns what waits, and returns what that was once the verdict has reached every object.
func (s *Service) Judge(ctx context.Context, r Request, id string, verdict dataset.Verdict) (dataset.Submission, error) {
	op := &fsm.Judge{ID: id, Reason: strings.TrimSpace(verdict.Reason), Seen: strings.TrimSpace(verdict.Seen)}
	if verdict.Approve == (op.Reason != "") {
		return dataset.Submission{}, dataone.InvalidRequest.Errorf("give either approve, or a reason for the return, which the owner will read")
	}
	s.catchUpForReview(ctx, r.Caller, id)
	var t titled
	var pid string
	err := s.cn.Read(ctx, r.Caller, func(v *fsm.View) error {
		if err := cmp.Or(v.CheckKeepsDatasets(), v.NeedCurator(r.Caller)); err != nil {
			return err
		}
		if o, _ := v.Find(id); v.SubmissionOf(o) != nil {
			t = describeSubmission(v, r.Caller, v.SubmissionOf(o), 0)
			pid = v.Submitted(v.SubmissionOf(o)).Meta.Identifier
		}
		return nil
	})
	if err != nil {
		return dataset.Submission{}, err
	}
	judged := s.withTitle(ctx, t) // while the curator may still read it
	judged.Review = nil
	if err := s.insist(ctx, r, pid, func(r Request) error { return s.write(ctx, r, op) }); err != nil {
		return judged, err
	}
	return judged, s.finishVerdict(ctx, pid)
}

// finishVerdict waits for the ticks that carry a verdict to more objects than one command may change.
func (s *Service) finishVerdict(ctx context.Context, pid string) error {
	for pause := time.Duration(0); notify.Pace(ctx, pause); pause = 100 * time.Millisecond {
		var goesOn bool
		err := s.cn.Read(ctx, fsm.Caller{}, func(v *fsm.View) error {
			goesOn = v.SubmissionOf(v.Object(pid)).IsBeingDecided()
			return nil
		})
		if err != nil || !goesOn {
			break
		}
	}
	_, err := s.finish(ctx, pid)
	return err
}

// waitsForReview reports whether anything of a description's dataset does.
func (s *Service) waitsForReview(pid string) (waits bool) {
	s.cn.ReadLocal(func(v *fsm.View) { waits = v.SubmissionOf(v.Object(pid)) != nil })
	return waits
}
