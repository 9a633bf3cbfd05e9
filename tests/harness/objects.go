package harness

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"regexp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
)

// Reads waits for text to return exactly this.
func (b Tab) Reads(selector, want string) {
	b.t.Helper()
	Eventually(b.t, "the text of "+selector, func() error { return Expect(b.Text(selector), want) })
}

func BobWrites(m *Meta) { m.AccessPolicy = Allow(dataone.Write, Bob) }

func On(n *Node) func(*Meta) {
	return func(m *Meta) { m.ReplicationPolicy.Preferred = append(m.ReplicationPolicy.Preferred, n.ID) }
}

func ContentOf(pid string) []byte { return []byte("the bytes of " + pid) }

func Describe(pid string, edits ...func(*Meta)) *Meta {
	m := testcluster.Metadata(pid, Alice, ContentOf(pid))
	for _, edit := range edits {
		edit(m)
	}
	return m
}

func Public(m *Meta) { m.AccessPolicy = Allow(dataone.Read, dataone.Public) }

func Science(m *Meta) { m.FormatID = EML }

func Replicas(n int32) func(*Meta) {
	return func(m *Meta) {
		m.ReplicationPolicy = &dataone.ReplicationPolicy{ReplicationAllowed: new(n > 0), NumberReplicas: &n}
	}
}

func Series(sid string) func(*Meta) { return func(m *Meta) { m.SeriesID = sid } }

func (f *Fed) TryCreate(token string, on *Node, pid string, edits ...func(*Meta)) error {
	return f.Client(token, on).Create(Ctx, Describe(pid, edits...), bytes.NewReader(ContentOf(pid)))
}

// Create stores an object of Alice's on the first MN.
func (f *Fed) Create(pid string, edits ...func(*Meta)) {
	f.T.Helper()
	Must(f.T, f.TryCreate(f.Alice, f.MNs[0], pid, edits...))
}

func (f *Fed) Store(on *Node, pid string, content []byte, edits ...func(*Meta)) {
	f.T.Helper()
	m := testcluster.Metadata(pid, Alice, content)
	for _, edit := range edits {
		edit(m)
	}
	Must(f.T, f.Client(f.Alice, on).Create(Ctx, m, bytes.NewReader(content)))
}

func (f *Fed) TryUpdate(token, old, pid string, edits ...func(*Meta)) error {
	return f.Client(token, f.MNs[0]).Update(Ctx, old, Describe(pid, edits...), bytes.NewReader(ContentOf(pid)))
}

func (f *Fed) Meta(id string) *Meta {
	f.T.Helper()
	m, err := f.Client(f.Admin).SystemMetadata(Ctx, id)
	Must(f.T, err)
	return m
}

func (f *Fed) Share(id string, policy *dataone.AccessPolicy) {
	f.T.Helper()
	Must(f.T, f.Client(f.Alice).SetAccessPolicy(Ctx, id, policy, f.Meta(id).SerialVersion))
}

func (f *Fed) Read(token string, from *Node, id string) ([]byte, error) {
	content, err := f.Client(token, from).Get(Ctx, id, 0)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(content)
	return data, errors.Join(err, content.Close())
}

func (f *Fed) Reads(token string, from *Node, pid string) error {
	data, err := f.Read(token, from, pid)
	return errors.Join(err, Expect(string(data), string(ContentOf(pid))))
}

// Upload is the parts of a create, in the order that Python and R send them.
func Upload(pid string, edits ...func(*Meta)) []string {
	return []string{"pid", pid, "object", string(ContentOf(pid)), "sysmeta", XMLOf(Describe(pid, edits...))}
}

func ReadableBy(subjects ...string) func(*Meta) {
	return func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, subjects...) }
}

func OwnedBy(subject string) func(*Meta) { return func(m *Meta) { m.RightsHolder = subject } }

var Placeholder = regexp.MustCompile(`\{\w+\}`)

const SmallEML = `<eml:eml xmlns:eml="` + EML + `"><dataset><title>Lake ice &lt;b&gt;</title><abstract>Thickness.</abstract></dataset></eml:eml>`

func Sized(pid string, size int, edits ...func(*Meta)) (*Meta, *bytes.Reader) {
	content := make([]byte, size)
	m := testcluster.Metadata(pid, Alice, content)
	for _, edit := range edits {
		edit(m)
	}
	return m, bytes.NewReader(content)
}

func HeldBy(subject string) func(*Meta) { return func(m *Meta) { m.RightsHolder = subject } }

func Noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}
