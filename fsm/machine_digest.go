package fsm

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Mark makes every node keep its state as of this command, to be hashed. Only the newest
// mark of each kind is kept: an administrator's, and the one that the leader schedules.
type Mark struct {
	Name string `cbor:"1,keyasint"`
}

// scheduledMark is the name of every mark that a CN proposes. A header cannot hold it.
const scheduledMark = "\x00scheduled"

// ScheduledMark returns the command that has every CN keep its state for ScheduledDigest.
func ScheduledMark() Op { return &Mark{Name: scheduledMark} }

func (op *Mark) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "compare the nodes' states"); err != nil {
		return "", err
	}
	t.marks = append(t.marks, op.Name)
	return "", nil
}

// mark is a state that is kept under a name. The store's lock guards it.
type mark struct {
	name  string
	state *committed
}

// take hands the state, if there is one, to a caller who must release it.
func (m *mark) take() *committed {
	state := m.state
	m.state = nil
	return state
}

func (s *Store) markFor(name string) *mark {
	if name == scheduledMark {
		return &s.scheduled
	}
	return &s.asked
}

func (s *Store) keepMarked(name string) {
	s.mu.Lock()
	kept := s.markFor(name)
	previous := kept.take()
	s.current.users.Add(1)
	*kept = mark{name, s.current}
	s.mu.Unlock()
	previous.release()
}

// ScheduledDigest is Digest for the leader's last mark. It reports false if there is none to hash.
func (s *Store) ScheduledDigest() (api.Digest, bool) {
	digest, err := s.Digest(scheduledMark)
	return digest, err == nil
}

var errNotKept = dataone.NotFound.Errorf("this node did not keep that state, because it restarted or another check began; try again")

// Digest hashes the state kept for a mark, and lets go of it.
func (s *Store) Digest(name string) (digest api.Digest, err error) {
	var marked *committed
	s.mu.Lock()
	if kept := s.markFor(name); kept.name == name {
		marked = kept.take()
	}
	s.mu.Unlock()
	if marked == nil {
		return digest, errNotKept
	}
	defer marked.release()
	err = marked.read(func(v *View) error {
		digest = v.Digest()
		return nil
	})
	return digest, err
}

// Digest hashes every key and value, except the wording of refusals.
func (v *View) Digest() api.Digest {
	sum := sha256.New()
	var sizes []byte
	for t := kindCounts; t <= spools; t++ {
		for k, value := range v.scan(t.key(), nil) {
			if t == results && !v.digestsWording() {
				value = v.withoutWording(value)
			}
			sizes = binary.AppendUvarint(binary.AppendUvarint(append(sizes[:0], byte(t)), uint64(len(k))), uint64(len(value)))
			sum.Write(sizes)
			sum.Write(k)
			sum.Write(value)
		}
	}
	return api.Digest{Index: v.Index(), SHA256: hex.EncodeToString(sum.Sum(nil))}
}
