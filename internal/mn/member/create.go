package member

import (
	"context"
	"crypto/rand"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Create stores an upload and registers it, as the successor of updates if that
// is set.
//
// The bytes are durable before the CNs hear of them, and the attempt is noted
// before the bytes take their place. So whatever fails, settle can find out
// whether they are registered, and removes them only if they never will be.
func (m *Member) Create(ctx context.Context, c Caller, meta *dataone.SystemMetadata, updates string, in *blob.Intake) error {
	if err := in.Check(meta); err != nil {
		return blob.Exception(err)
	}
	return m.withSlot(ctx, meta.Identifier, func(s *slot) error {
		ctx := context.WithoutCancel(ctx) // a client that hangs up must not leave the outcome open
		creation := mnproto.Creation{Meta: *meta, Updates: updates, Attempt: rand.Text(), Run: s.session.run}
		if err := s.takeUpload(ctx, creation, in); err != nil {
			return err
		}
		registered, err := s.register(ctx, c, creation, false)
		if err != nil {
			return s.concludeFailed(ctx, err)
		}
		if err := s.concludeRegistered(ctx, meta, registered); err != nil {
			return dataone.Unavailable("the object is stored and registered, but this node could not note it: %v", err)
		}
		return nil
	})
}

// takeUpload puts the bytes in place, unless they are there already, as for a repeated request.
func (s *slot) takeUpload(ctx context.Context, creation mnproto.Creation, in *blob.Intake) error {
	var verdict mnproto.Verdict
	if !s.empty() {
		var err error
		s.verify = s.holding().Checksum.Equal(creation.Meta.Checksum) // the upload can mend it
		if verdict, err = s.settle(ctx); err != nil {
			return Unreached(err)
		}
	}
	known := s.record != nil || s.isDraft()
	other := known && !s.holding().Checksum.Equal(creation.Meta.Checksum)
	switch {
	case other || s.record == nil && s.present && verdict.Known:
		return dataone.IdentifierNotUnique.Errorf("the identifier is in use; choose another").About(s.pid)
	case known && s.present && s.marks&damaged == 0:
		return nil
	}
	if err := s.makeWay(ctx); err != nil {
		return err
	}
	s.entry = entry{attempt: creation.Attempt}
	if err := s.save(); err != nil {
		return blob.Exception(err)
	}
	return blob.Exception(s.place(in.Stage, &creation.Meta))
}

func (s *slot) concludeRegistered(ctx context.Context, sent, registered *dataone.SystemMetadata) error {
	if registered != nil && registered.Checksum.Equal(sent.Checksum) {
		s.record, s.attempt = registered, ""
		if s.marks == 0 && s.isCompletedIn(registered) {
			return s.save()
		}
	}
	_, err := s.settle(ctx) // the request is a repeated one, and things have moved on since
	return err
}

func (s *slot) concludeFailed(ctx context.Context, outcome error) error {
	unknown := dataone.Unavailable("no CN confirmed the object, which may or may not be registered; send it again with the same Idempotency-Key: %s", dataone.Describe(outcome)).About(s.pid)
	switch {
	case client.Temporary(outcome):
		return unknown
	case s.attempt == "":
		return outcome
	}
	s.refused = isFinalRefusal(outcome)
	if _, err := s.settle(ctx); err == nil && !s.refused && s.record != nil {
		return unknown // an earlier try may have succeeded before this one was turned away
	}
	return outcome // an attempt that stays open is settled later
}

// isCompletedIn reports whether system metadata lists this node's copy as completed.
func (m *Member) isCompletedIn(meta *dataone.SystemMetadata) bool {
	for _, replica := range meta.Replicas {
		if replica.MemberNode == m.ID {
			return replica.Status == dataone.Completed
		}
	}
	return false
}
