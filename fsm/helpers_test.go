package fsm

import (
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"
	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

var (
	admin = Caller{Subject: "CN=admin", Role: Administrator}
	cn    = CoordinatorCaller("urn:node:cn1")
)

// tester is what both testing.T and rapid.T offer.
type tester interface {
	Helper()
	Fatal(...any)
	Cleanup(func())
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// machine applies commands to a store in memory, on a clock of its own.
type machine struct {
	tester
	*Store
	fs              *vfs.MemFS
	index, requests uint64
	now             dataone.Time
}

func newMachine(t tester) *machine {
	m := &machine{tester: t, now: 1_700_000_000_000}
	m.reopen(vfs.NewCrashableMem())
	t.Cleanup(func() { m.must(m.Close()) })
	return m
}

func (m *machine) must(err error) {
	m.Helper()
	check(m, err)
}

func (m *machine) reopen(fs *vfs.MemFS) {
	if m.Store != nil {
		m.must(m.Close())
	}
	store, err := Open(fs, "/state", hclog.NewNullLogger())
	m.must(err)
	m.fs, m.Store = fs, store
}

func (m *machine) command(c Caller, op Op) []byte {
	var id RequestID
	m.requests++
	binary.BigEndian.PutUint64(id[:], m.requests)
	return Encode(id, c, op)
}

func (m *machine) apply(command []byte) (string, error) {
	m.Helper()
	m.index++
	m.now++
	results, err := m.Apply(m.index, int64(m.now), [][]byte{command})
	m.must(err)
	m.must(m.Commit())
	return Result(results[0])
}

// drawNext lets some time pass, and makes up a command that a format has.
func (m *machine) drawNext(below func(int) int, format byte) (command []byte) {
	m.view(func(v *View) {
		d := draw{v, below}
		command = m.command(d.command(m, format))
		m.now = m.now.Add(d.pause())
	})
	return command
}

// chooser draws evenly, where rapid alone would favour the ends of each range.
func chooser(t *rapid.T) func(int) int {
	return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)).IntN
}

func (m *machine) try(c Caller, op Op) error {
	_, err := m.apply(m.command(c, op))
	return err
}

func (m *machine) do(op Op) {
	m.Helper()
	m.must(m.try(cn, op))
}

func (m *machine) pass(d time.Duration) {
	m.now = m.now.Add(d)
	m.do(&Tick{})
}

func (m *machine) view(look func(*View)) {
	m.must(m.Read(func(v *View) error { look(v); return nil }))
}

func (m *machine) digest() (d api.Digest) {
	m.view(func(v *View) { d = v.Digest() })
	return d
}

func metadata(pid string) dataone.SystemMetadata {
	return dataone.SystemMetadata{Identifier: pid, FormatID: "text/csv", Size: 1000, RightsHolder: "CN=owner", AuthoritativeMemberNode: "a",
		Checksum: dataone.Checksum{Algorithm: "MD5", Value: strings.Repeat("0", 32)}}
}

func readBy(subjects ...string) dataone.AccessPolicy {
	return dataone.AccessPolicy{Allow: []dataone.AccessRule{{Subjects: subjects, Permissions: []dataone.Permission{dataone.Read}}}}
}

func nodeDocument(id string) dataone.Node {
	return dataone.Node{Identifier: id, Name: id, Description: id, Type: dataone.MemberNode, BaseURL: "http://" + id + ".test", Replicate: true, ContactSubjects: []string{"CN=x"}}
}
