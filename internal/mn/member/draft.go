package member

import (
	"cmp"
	"context"
	"crypto/rand"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// draft is the catalog's entry for bytes that wait for their dataset to be published.
// They lie where the object's will.
type draft struct {
	mnproto.Bytes
	// Epoch is that of the CNs that recorded it. Restored ones may have forgotten that it was published.
	Epoch string
}

func (e entry) isDraft() bool { return e.draft != draft{} }

// SaveDraft stores an upload, and has the CNs record it as a draft. The order of the steps is Create's.
func (m *Member) SaveDraft(ctx context.Context, c Caller, meta *dataone.SystemMetadata, in *blob.Intake) error {
	if err := in.Check(meta); err != nil {
		return blob.Exception(err)
	}
	return m.withSlot(ctx, meta.Identifier, func(s *slot) error {
		ctx := context.WithoutCancel(ctx)
		creation := mnproto.Creation{Meta: *meta, Attempt: rand.Text(), Run: s.session.run}
		if err := s.takeUpload(ctx, creation, in); err != nil {
			return err
		}
		if _, err := s.register(ctx, c, creation, true); err != nil {
			return s.concludeFailed(ctx, err)
		}
		return blob.Exception(s.noteDraft(mnproto.Bytes{Size: meta.Size, Checksum: meta.Checksum}))
	})
}

// noteDraft keeps the epoch of a draft that the slot has already. Restored CNs may list that as a
// draft although it was published, so it must never come to pass for an abandoned one.
func (s *slot) noteDraft(bytes mnproto.Bytes) error {
	s.entry = entry{draft: draft{bytes, cmp.Or(s.draft.Epoch, s.session.Epoch)}}
	return s.save()
}

// keepDraft is for a PID that the CNs list as a draft here. They publish it on this node's
// word, so each run vouches for the bytes anew, and says at once if they are gone.
func (s *settling) keepDraft(ctx context.Context) (again bool, err error) {
	if !s.present {
		if err := s.confirmMissing(ctx); err != nil {
			return false, err
		}
		return true, s.tell(ctx, mnproto.Bad, "the file is missing")
	}
	if s.Counted && s.draft.Bytes == *s.Draft && s.file.Size == s.Draft.Size && s.marks == 0 && !s.verify {
		return false, s.noteDraft(*s.Draft)
	}
	err = s.hash(ctx, s.Draft.Checksum.Algorithm)
	if err != nil && !blob.IsDamage(err) {
		return false, s.storeFailure(err, s.pid)
	}
	if err != nil || !s.sum.Equal(s.Draft.Checksum) {
		return true, s.tell(ctx, mnproto.Bad, "the file does not match the draft's checksum")
	}
	if err := s.noteDraft(*s.Draft); err != nil || s.Counted {
		return false, err
	}
	return false, s.tell(ctx, mnproto.Good, "")
}

// isPublishedDraft reports whether the CNs have registered the draft, and count it as this node's copy.
func (s *settling) isPublishedDraft() bool {
	return s.record == nil && s.isDraft() && s.Counted && s.Meta != nil && s.Meta.Checksum.Equal(s.draft.Checksum)
}

// heldDraft is for the CN that is to read a dataset's metadata and map before it publishes them.
func (m *Member) heldDraft(pid string) (held Held, found bool) {
	e := m.catalog.get(pid)
	meta := &dataone.SystemMetadata{Identifier: pid, Size: e.draft.Size, Checksum: e.draft.Checksum}
	return Held{SystemMetadata: meta}, e.isDraft() && e.marks == 0
}
