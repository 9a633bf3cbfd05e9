package restore

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

const (
	// sealPurpose keeps anything else that the CNs seal from passing for notes. Nodes store pages: never change it.
	sealPurpose = "notes"
	pageBytes   = 128 << 10
)

// Notes gives the state's notes to the member nodes, sealed, and takes them back after a restore.
type Notes struct {
	cn  CN
	log hclog.Logger

	mu sync.Mutex
	// kept has the last note that each run of a node is known to keep.
	kept map[string]keptNotes
	// seen is the last note that Secure has dealt with.
	seen atomic.Int64
}

// Mark returns how far the local state's notes go, or nil if its format has none.
func (s *Notes) Mark() (mark *mnproto.NoteMark) {
	s.cn.ReadLocal(func(v *fsm.View) { mark = markOf(v, s.cn.Signer()) })
	return mark
}

func markOf(v *fsm.View, signer *auth.Signer) *mnproto.NoteMark {
	last, count, kept := v.NoteCounts()
	if !kept {
		return nil
	}
	return &mnproto.NoteMark{Epoch: v.Epoch(), Key: signer.Keys().Keys[0].ID, Last: last, Count: count}
}

// readAsKeeper runs a query for a member node that takes these CNs to be in an epoch.
func (s *Notes) readAsKeeper(ctx context.Context, node fsm.Caller, epoch string, query func(*fsm.View)) error {
	return s.cn.Read(ctx, node, func(v *fsm.View) error {
		if _, err := v.NeedNode(node, node.Subject); err != nil {
			return err
		}
		if v.Epoch() != epoch {
			return dataone.VersionMismatch.Errorf("the CNs are in another epoch than the request names; report to them first")
		}
		query(v)
		return nil
	})
}

// Page returns the next notes for a member node to keep.
func (s *Notes) Page(ctx context.Context, node fsm.Caller, from mnproto.NoteCursor) (mnproto.NotePage, error) {
	signer := s.cn.Signer()
	page := mnproto.NotePage{Key: signer.Keys().Keys[0].ID, Through: from.After}
	err := s.readAsKeeper(ctx, node, from.Epoch, func(v *fsm.View) {
		notes := v.NotesAfter(from.After, pageBytes)
		if len(notes) == 0 {
			return
		}
		last, _, _ := v.NoteCounts()
		page.Sealed = signer.Seal(sealPurpose, fsm.EncodeNotes(notes))
		page.Count, page.Through = int64(len(notes)), notes[len(notes)-1].Number
		page.More = page.Through < last
		page.Closed = v.ClosedOn(node.Subject, notes)
	})
	return page, err
}

// TakeBack applies the notes that a member node has kept, and says which pages it could not open.
func (s *Notes) TakeBack(ctx context.Context, node fsm.Caller, kept mnproto.KeptNotes) (mnproto.TakenNotes, error) {
	var answer mnproto.TakenNotes
	op := &fsm.RestoreNotes{Node: node.Subject}
	for i, sealed := range kept.Pages {
		content, genuine := s.cn.Signer().Unseal(sealPurpose, sealed)
		notes, err := fsm.DecodeNotes(content)
		if !genuine || err != nil {
			answer.Unopened = append(answer.Unopened, i)
			continue
		}
		slices.Reverse(notes)
		op.Notes = append(op.Notes, notes...)
	}
	var told bool
	err := s.readAsKeeper(ctx, node, kept.Epoch, func(v *fsm.View) {
		op.Notes = slices.DeleteFunc(op.Notes, func(n fsm.Note) bool { return !v.LacksNote(n) })
		n, _ := v.Node(node.Subject) // which has just been found
		told = n.Incident != nil && n.Incident.Text == unopenedIncident
	})
	if err != nil {
		return answer, err
	}
	if len(op.Notes) > 0 {
		if err := s.cn.Do(ctx, op); err != nil {
			return answer, fmt.Errorf("apply the notes: %w", err)
		}
	}
	if len(answer.Unopened) == 0 || told {
		return answer, nil
	}
	s.log.Warn("a member node keeps notes that no secret in use opens; see `cairn nodes`", "node", node.Subject)
	return answer, s.cn.Do(ctx, &fsm.NoteIncident{Node: node.Subject, Text: unopenedIncident})
}

const unopenedIncident = "it handed back notes that no secret in use opens, so access that was taken away " +
	"since the backup may be back; add the cluster's last secret to the secret file, or take the access away again"
