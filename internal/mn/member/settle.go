package member

import (
	"cmp"
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// maxRounds is more than any state needs, unless the CNs' keeps changing meanwhile.
const maxRounds = 8

var errUnsettled = dataone.Unavailable("the object keeps changing while this node looks at it")

// settling brings a slot's file, its entry and the CNs' state into agreement. Each
// round asks the CNs, takes one step, and says whether another is needed. A crash
// after any step leaves a state from which the same rules go on.
type settling struct {
	*slot
	mnproto.Verdict
	// offered is set once the CNs have been sent the record.
	offered bool
}

// settle returns the CNs' last verdict.
func (s *slot) settle(ctx context.Context) (mnproto.Verdict, error) {
	round := &settling{slot: s}
	doubt := s.unconfirmed.on(s.pid)
	for i := range maxRounds {
		holding := s.holding()
		if i == 0 && !s.refused {
			holding.Abandon = s.attempt
		}
		verdict, err := s.compare(ctx, holding)
		if err != nil {
			return verdict, err
		}
		round.Verdict = verdict
		again, err := round.step(ctx)
		if err != nil {
			return verdict, err
		}
		if !again {
			round.noteSettled(doubt)
			return verdict, nil
		}
	}
	return round.Verdict, errUnsettled
}

// reportUnseen is for a slot whose file cannot even be looked at.
func (s *slot) reportUnseen(ctx context.Context, cause error) error {
	if err := s.label.check(ctx, s.looked); err != nil {
		return err
	}
	verdict, err := s.compare(ctx, s.holding())
	if err != nil {
		return err
	}
	return (&settling{slot: s, Verdict: verdict}).reportUnreadable(ctx, cause)
}

func (s *slot) holding() mnproto.Holding {
	if s.record != nil {
		holding := mnproto.HoldingOf(s.record)
		holding.Public = access.IsPublic(s.record)
		return holding
	}
	return mnproto.Holding{PID: s.pid, Checksum: cmp.Or(s.sum, s.draft.Checksum)}
}

// stepKind names what one round of settling does.
type stepKind string

const (
	stepKeepDraft        stepKind = "keep the draft"
	stepKeepUnregistered stepKind = "keep what is unregistered"
	stepGiveWay          stepKind = "give way to another object"
	stepNoteRegistered   stepKind = "note that the object is registered"
	stepOfferRecord      stepKind = "offer the record to the CNs"
	stepAdoptDraft       stepKind = "adopt the published draft"
	stepRecognise        stepKind = "recognise the file"
	stepPurge            stepKind = "purge the deleted object"
	stepReportMissing    stepKind = "report the file missing"
	stepKeepCopy         stepKind = "keep the copy"
	stepDisposeOfSpare   stepKind = "dispose of the spare copy"
)

// chooseStep picks the first rule that applies to the slot and the CNs' verdict. It changes nothing.
func (s *settling) chooseStep() stepKind {
	switch {
	case s.Draft != nil && s.record == nil:
		return stepKeepDraft
	case !s.Known:
		return stepKeepUnregistered
	case s.Other:
		return stepGiveWay
	case s.marks&unregistered != 0:
		return stepNoteRegistered
	case s.isAhead() && s.record.AuthoritativeMemberNode == s.ID && !s.offered:
		return stepOfferRecord
	case s.present && s.isPublishedDraft():
		return stepAdoptDraft
	case s.present && s.record == nil && s.sum.Value == "":
		return stepRecognise
	case s.Deleted:
		return stepPurge
	case !s.present:
		return stepReportMissing
	case s.Status != "":
		return stepKeepCopy
	}
	return stepDisposeOfSpare
}

// step takes the chosen step, and reports whether another round is needed.
func (s *settling) step(ctx context.Context) (again bool, err error) {
	switch s.chooseStep() {
	case stepKeepDraft:
		return s.keepDraft(ctx)
	case stepKeepUnregistered:
		return s.keepUnregistered(ctx)
	case stepGiveWay:
		return true, s.giveWay(ctx)
	case stepNoteRegistered:
		s.marks &^= unregistered
		return true, errors.Join(s.tell(ctx, mnproto.Resolved, ""), s.save())
	case stepOfferRecord:
		_, err := s.offer(ctx)
		return true, err
	case stepAdoptDraft:
		s.record = s.Meta
		return s.keepCopy(ctx)
	case stepRecognise:
		return s.recognise(ctx)
	case stepPurge:
		return false, s.purge(ctx)
	case stepReportMissing:
		return s.reportMissing(ctx)
	case stepKeepCopy:
		return s.keepCopy(ctx)
	default:
		return s.disposeOfSpare(ctx)
	}
}

// isAhead reports whether the record has a change that restored CNs lack.
func (s *settling) isAhead() bool {
	return s.record != nil && s.Meta != nil && s.record.DateSysMetadataModified > s.Meta.DateSysMetadataModified
}

// isTooOpen reports whether a replica's record is public, and the CNs' is not. After a restore the
// replica's may stay the later one for good, and the node would serve by it in an outage.
func (s *settling) isTooOpen() bool {
	isReplica := s.Meta.AuthoritativeMemberNode != s.ID
	return isReplica && access.IsPublic(s.record) && !access.IsPublic(s.Meta)
}

// offer sends the record to the CNs, who list it for the operator if they refuse it.
func (s *settling) offer(ctx context.Context) (taken bool, err error) {
	s.offered = true
	_, err = client.Post[struct{}](ctx, s.cn, mnproto.PathSynchronize, s.record)
	if !isFinalRefusal(err) {
		return err == nil, err
	}
	// After a restore, a replica's node may well report before the authority has.
	if authority := cmp.Or(s.record.AuthoritativeMemberNode, s.ID); !s.Known && authority != s.ID {
		s.Log.Info("the CNs have yet to hear of an object from its authoritative node; this replica is kept",
			"identifier", s.pid, "authority", authority)
	} else {
		s.Log.Error("the CNs refuse an object that this node holds; its bytes are kept", "identifier", s.pid, "error", err)
	}
	return false, nil
}

// keepUnregistered deals with a PID that the CNs do not know. A file that the catalog
// does not know either stays as it is.
func (s *settling) keepUnregistered(ctx context.Context) (again bool, err error) {
	switch {
	case s.isUpload():
		return false, s.dropUpload(ctx)
	case s.record == nil:
		return false, s.forget()
	case !s.offered && (s.marks&unregistered == 0 || s.sweeping):
		if taken, err := s.offer(ctx); taken || err != nil {
			return taken, err
		}
	}
	s.marks |= unregistered
	return false, s.save()
}

func (s *slot) isUpload() bool { return s.record == nil && (s.attempt != "" || s.isDraft()) }

func (s *settling) dropUpload(ctx context.Context) error {
	switch {
	case s.refused:
		return s.destroy(ctx)
	case s.isDraft() && s.draft.Epoch != cmp.Or(s.Epoch, s.session.Epoch):
		return s.vacate(ctx, mnproto.Unknown)
	}
	return s.vacate(ctx, mnproto.Abandoned)
}

// giveWay clears the slot of what is not the object that has the PID.
func (s *settling) giveWay(ctx context.Context) error {
	switch {
	case s.isUpload():
		return s.dropUpload(ctx)
	case s.record == nil:
		return s.vacate(ctx, mnproto.Unknown)
	}
	if _, err := s.offer(ctx); err != nil {
		return err
	}
	return s.vacate(ctx, mnproto.Conflict)
}

// recognise hashes a file that has no record, so that the CNs can say what it is.
func (s *settling) recognise(ctx context.Context) (again bool, err error) {
	err = s.hash(ctx, s.Algorithm)
	switch {
	case blob.IsDamage(err):
		return true, s.vacate(ctx, mnproto.Unknown)
	case err != nil:
		return false, s.reportUnreadable(ctx, err)
	case s.Meta != nil && s.sum.Equal(s.Meta.Checksum): // which spares a round
		return s.step(ctx)
	}
	return true, nil
}

// purge carries out an administrator's delete, in the trash too.
func (s *settling) purge(ctx context.Context) error {
	if s.Receipt != nil {
		if err := s.catalog.keepReceipt(*s.Receipt); err != nil {
			return err
		}
	}
	if !s.present { // a bucket may still have earlier versions
		if err := s.Blobs.RemoveFile(ctx, blob.ObjectPath(s.pid)); err != nil {
			return s.storeFailure(err, s.pid)
		}
	}
	if err := s.destroy(ctx); err != nil {
		return err
	}
	return s.purgeKept(ctx, s.Algorithm)
}

func (s *settling) reportMissing(ctx context.Context) (again bool, err error) {
	if s.Counted || s.record != nil {
		if err := s.confirmMissing(ctx); err != nil {
			return false, err
		}
	}
	if err := s.forget(); err != nil {
		return false, err
	}
	if s.Status == "" {
		return false, s.Blobs.DropPartial(s.pid)
	}
	if !s.Counted {
		return false, nil
	}
	s.noteLoss(s.pid, "is missing", !s.sweeping)
	return true, s.tell(ctx, mnproto.Bad, "the file is missing")
}

// keepCopy is for a file that the CNs list, in any status.
func (s *settling) keepCopy(ctx context.Context) (again bool, err error) {
	agreed := s.good() && s.Counted && !s.Unchecked && !s.verify
	if s.Meta != nil && (!s.isAhead() || s.isTooOpen()) {
		s.record = s.Meta
	}
	if !agreed {
		if err := s.judgeBytes(ctx); err != nil {
			return false, s.reportUnreadable(ctx, err)
		}
	}
	s.attempt, s.marks = "", s.marks&^spare
	if err := s.save(); err != nil {
		return false, err
	}
	switch good := s.marks&damaged == 0; {
	case !good && s.Counted:
		s.noteLoss(s.pid, "is damaged", false)
		return true, s.tell(ctx, mnproto.Bad, "the file does not match the registered checksum")
	case good && (!s.Counted || s.Unchecked):
		return true, s.tell(ctx, mnproto.Good, "")
	}
	return false, nil
}

// judgeBytes sets or clears the mark of damage, by reading the file.
func (s *settling) judgeBytes(ctx context.Context) error {
	s.marks |= damaged
	if s.file.Size != s.record.Size {
		return nil
	}
	err := s.hash(ctx, s.record.Checksum.Algorithm)
	if err == nil && s.sum.Equal(s.record.Checksum) {
		s.marks &^= damaged
	}
	if err == nil || blob.IsDamage(err) {
		return nil
	}
	s.entry = s.stored
	return err
}

// disposeOfSpare is for the object's bytes where the CNs list no copy.
func (s *settling) disposeOfSpare(ctx context.Context) (again bool, err error) {
	if s.Welcome && s.record != nil {
		if err := s.judgeBytes(ctx); err != nil {
			return false, s.reportUnreadable(ctx, err)
		}
	}
	isDamaged := s.record != nil && s.marks&damaged != 0
	switch {
	case s.Welcome && !isDamaged:
		return true, s.tell(ctx, mnproto.Good, "")
	case s.Drop && isDamaged:
		return true, s.vacate(ctx, mnproto.Damaged)
	case s.Drop && s.attempt != "": // an upload that lost a race
		return true, s.vacate(ctx, mnproto.Abandoned)
	case s.Drop:
		return true, s.vacate(ctx, mnproto.Surplus)
	}
	s.attempt, s.marks = "", s.marks|spare
	return false, s.save()
}

// reportUnreadable tells the CNs that a copy cannot be checked, unless the whole store has failed.
func (s *settling) reportUnreadable(ctx context.Context, cause error) error {
	if errors.Is(cause, blob.ErrNotFound) || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), error(errUnsettled))
	}
	if err := s.label.check(ctx, s.looked); err != nil {
		return err
	}
	if s.Counted && !s.Unchecked {
		if err := s.tell(ctx, mnproto.Unreadable, blob.Cause(cause)); err != nil {
			return err
		}
	}
	return s.storeFailure(cause, s.pid)
}

func (s *settling) tell(ctx context.Context, kind mnproto.ClaimKind, problem string) error {
	claim := mnproto.Claim{Kind: kind, PID: s.pid, Status: s.Status, Since: s.Since, Problem: problem}
	if kind == mnproto.Good {
		claim.Checksum = s.sum
	}
	return s.claim(ctx, s.session, claim)
}
