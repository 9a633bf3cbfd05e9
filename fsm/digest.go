package fsm

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"github.com/cairn-federation/cairn/dataone"
)

// Mark makes every node keep its state as of this command, for Digest. Only
// the newest mark is kept.
type Mark struct {
	Name string `cbor:"1,keyasint"`
}

func (op *Mark) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "compare the nodes' states"); err != nil {
		return "", err
	}
	t.mark = op.Name
	return "", nil
}

func (s *Store) keepMarked(name string) {
	s.mu.Lock()
	previous := s.marked
	s.current.users.Add(1)
	s.marked, s.mark = s.current, name
	s.mu.Unlock()
	previous.release()
}

// Digest is a hash of the whole state at one log index.
type Digest struct {
	Index  uint64 `json:"index"`
	SHA256 string `json:"sha256"`
}

// Digest hashes the state kept for a mark, and lets go of it.
func (s *Store) Digest(mark string) (digest Digest, err error) {
	s.mu.Lock()
	marked := s.marked
	if marked == nil || s.mark != mark {
		s.mu.Unlock()
		return digest, dataone.NotFound.Errorf("this node did not keep that state, because it restarted or another check began; try again")
	}
	s.marked = nil
	s.mu.Unlock()
	defer marked.release()
	err = marked.read(func(v *View) error {
		digest = v.Digest()
		return nil
	})
	return digest, err
}

// Digest hashes every key and value, except the wording of refusals.
func (v *View) Digest() Digest {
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
	return Digest{v.Index(), hex.EncodeToString(sum.Sum(nil))}
}
