package main

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// What a command that asks for something to be public says, if that has to wait for a curator.

const waitsForCurator = "It waits for a curator's review, and is not public until one approves it."

// remarkOnReturn tells the owner why a curator has refused.
func remarkOnReturn(r *dataset.Review) {
	if r != nil && r.State == dataset.Returned {
		remark("A curator returned this on %s: %s", when(r.Since), r.Reason)
		remark("Publish a correction, or share it with --public again, to have it reviewed once more.")
	}
}

func grantsClass(rights []access.Right) bool {
	return slices.ContainsFunc(rights, func(r access.Right) bool { return dataone.IsSymbolic(dataone.NormalSubject(r.Subject)) })
}

// withoutWaiting returns the system metadata that an object has now, if part of what was asked for waits. It says so too.
func (s *session) withoutWaiting(asked *dataone.SystemMetadata) *dataone.SystemMetadata {
	submission, _ := s.submission(asked.Identifier) // it is only advice, and a CN of an older release has none
	remarkOnReturn(submission.Review)
	if !submission.Review.IsWaiting() {
		return asked
	}
	now, err := s.cn.SystemMetadata(s.ctx, asked.Identifier)
	if err != nil {
		return asked
	}
	if submission.IsDataset && access.IsPublic(now) {
		remark("A change to its dataset waits for a curator's review; `cairn dataset queue %s` shows it.", submission.Identifier)
	} else {
		say(waitsForCurator)
	}
	return now
}

// askedBy returns what waits of a dataset after a change, which is empty if nothing does.
func (s *session) askedBy(id string, changed dataset.Changed) (asked dataset.Submission) {
	if changed.Waits {
		asked, _ = s.submission(id) // the change is made even if this fails
	}
	return asked
}

// keepingRequest returns an edit that leaves an object waiting for review, unless it closes the object to the public.
// Its policy is sent whole, and one without the request would take that back.
func (s *session) keepingRequest(id string, edit access.Edit) access.Edit {
	if edit.Private || edit.RightsHolder != "" {
		return edit
	}
	submission, _ := s.submission(id)
	for _, o := range submission.Opens {
		isNamed := func(r access.Right) bool { return r.Subject == o.Subject }
		if o.ID == id && o.From == 0 && !slices.Contains(edit.Revoke, o.Subject) && !slices.ContainsFunc(edit.Limit, isNamed) {
			edit.Grant = append(slices.Clip(edit.Grant), access.Right{Subject: o.Subject, Permission: o.Permission})
		}
	}
	return edit
}

// remarkOnWaiting follows put, whose objects wait all alike.
func (s *session) remarkOnWaiting(pids []string) {
	files, _ := dataset.DescribeBriefly(s.ctx, s.cn, pids) // it is only advice
	files = slices.DeleteFunc(files, func(file dataset.File) bool { return !file.Waits })
	switch {
	case len(files) == 1 && len(pids) == 1:
		say(waitsForCurator)
	case len(files) > 0:
		remark("%s for a curator's review, and not public until one approves.", count(len(files), "file is waiting", "files are waiting"))
	}
}
