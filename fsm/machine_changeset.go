package fsm

import (
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// MaxMembers is the most members of a dataset that one command changes, beside its metadata and maps.
const MaxMembers = 10_000

// maxWeight bounds the system metadata that one such command reads and writes.
const maxWeight = 64 << 20

const tooHeavy = "the objects' system metadata is too large to change at once; in an access policy, a group can stand for many subjects"

// IsTooHeavy reports whether a command was refused for that reason, and might pass in parts.
func IsTooHeavy(err error) bool {
	refusal, refused := errors.AsType[*dataone.Error](err)
	return refused && refusal.Description == tooHeavy
}

func checkMemberCount(count int) error {
	if count > MaxMembers {
		return dataone.InvalidRequest.Errorf("one command changes at most %d members", MaxMembers)
	}
	return nil
}

// changeSet gathers changes to many objects, so that all are checked before any is written.
type changeSet struct {
	*txn
	actor   principal
	changes []*change
	byPID   map[string]*change
	weight  int
}

// change makes old into next. Without old, next comes from a draft.
type change struct {
	old, next *Object
	what      string
	draft     *Draft
}

func (t *txn) newChangeSet() *changeSet {
	return &changeSet{txn: t, actor: t.principal(t.caller), byPID: map[string]*change{}}
}

func (s *changeSet) weigh(o *Object) { s.weight += Weight(&o.Meta) }

// Weight returns about how many bytes an object's record takes. Rules depend on it: never change it.
func Weight(m *dataone.SystemMetadata) int {
	const fixed, perName = 512, 64 // a name costs more to compare than to store
	bytes := fixed + len(m.Identifier) + len(m.FileName)
	if m.AccessPolicy != nil {
		for _, rule := range m.AccessPolicy.Allow {
			bytes += perName * len(rule.Permissions)
			for _, subject := range rule.Subjects {
				bytes += perName + len(subject)
			}
		}
	}
	if m.ReplicationPolicy != nil || m.MediaType != nil {
		bytes += len(encode(m.ReplicationPolicy)) + len(encode(m.MediaType))
	}
	return bytes
}

func (s *changeSet) checkWeight() error {
	if s.weight > maxWeight {
		return dataone.InsufficientResources.Errorf(tooHeavy)
	}
	return nil
}

func (s *changeSet) mayChangeHere(o *Object, needed dataone.Permission) bool {
	return s.MayChange(s.caller, o, needed) == nil
}

// current returns an object with the changes so far.
func (s *changeSet) current(o *Object) *Object {
	if c := s.byPID[o.Meta.Identifier]; c != nil {
		return c.next
	}
	return o
}

// change returns the object to edit.
func (s *changeSet) change(old *Object, what string) *Object {
	pid := old.Meta.Identifier
	if s.byPID[pid] == nil {
		s.byPID[pid] = &change{old: old, next: old.clone(), what: what}
		s.changes = append(s.changes, s.byPID[pid])
	}
	return s.byPID[pid].next
}

// edited weighs the edit each time that it has to be worked out, since it may be longer than any policy.
func (s *changeSet) edited(m *dataone.SystemMetadata, editor *access.Editor) (dataone.SystemMetadata, bool) {
	runs := editor.Runs
	edited, changed := editor.Apply(m)
	if editor.Runs > runs {
		s.weight += len(encode(editor.Edit))
	}
	return edited, changed
}

func (s *changeSet) amend(old *Object, editor *access.Editor) {
	edited, changed := s.edited(&s.current(old).Meta, editor)
	if !changed {
		return
	}
	o := s.change(old, whatChanged(&old.Meta, &edited))
	o.Meta = edited
	s.weigh(o)
}

func (s *changeSet) create(m dataone.SystemMetadata, from *Draft) *Object {
	o := &Object{Meta: m}
	s.changes = append(s.changes, &change{next: o, draft: from})
	s.weigh(o)
	return o
}

func (s *changeSet) checkQuotas() error {
	b := s.newBill()
	for _, c := range s.changes {
		if c.old != nil {
			b.addChange(c.old, c.next)
		} else if err := b.addPublished(c.next, c.draft); err != nil {
			return err
		}
	}
	return b.check()
}

func (s *changeSet) commit() error {
	if err := s.checkWeight(); err != nil {
		return err
	}
	if err := s.checkQuotas(); err != nil {
		return err
	}
	s.write()
	return nil
}

func (s *changeSet) write() {
	for _, c := range s.changes {
		if c.old != nil {
			s.commitChange(c.old, c.next, c.what)
			continue
		}
		m := &c.next.Meta
		s.insertVerified(c.next, s.name(m.Identifier).Reservation, c.draft.Meta.DateUploaded)
		s.logEvent(terms.EventCreate, c.next, "")
		s.set(notices.of(m.OriginMemberNode).str(m.Identifier), encode(Notice{Number: s.nextChange()})) // which has no record yet
	}
}
