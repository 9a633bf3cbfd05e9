package tests

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	alice = "CN=alice,DC=example"
	bob   = "CN=bob,DC=example"
	eml   = "https://eml.ecoinformatics.org/eml-2.2.0"
)

type (
	options = testcluster.Options
	peer    = testcluster.Node
	meta    = dataone.SystemMetadata
)

var (
	ctx        = context.Background()
	eventually = testcluster.Eventually
	allow      = testcluster.Allow
	esc        = dataone.EscapePath
)

// fed is a federation with the test's conveniences.
type fed struct {
	*testcluster.Federation
	t          *testing.T
	alice, bob string // tokens
	caFile     string // for commands, if the nodes serve HTTPS

	mu  sync.Mutex
	xml [][]byte // every XML reply that call has seen
}

func start(t *testing.T, o options) *fed {
	t.Helper()
	t.Parallel()
	return startSerial(t, o)
}

func startSerial(t *testing.T, o options) *fed {
	t.Helper()
	f := &fed{Federation: testcluster.Start(t, o), t: t}
	f.alice, f.bob = f.Token(alice), f.Token(bob)
	return f
}

func must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	if t.Helper(); got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func is(t testing.TB, what string, err, want error) {
	if t.Helper(); !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

func has(t testing.TB, what, text, part string) {
	t.Helper()
	if err := contains(text, part); err != nil {
		t.Errorf("%s: %v", what, err)
	}
}

// contains is has for eventually.
func contains(text, part string) error {
	if !strings.Contains(text, part) {
		return fmt.Errorf("%.600q lacks %q", text, part)
	}
	return nil
}

// expect is equal for eventually.
func expect[T comparable](got, want T) error {
	if got != want {
		return fmt.Errorf("got %v, want %v", got, want)
	}
	return nil
}

// inParallel runs work for 0 to n-1, sixteen at a time.
func inParallel(t testing.TB, n int, work func(i int) error) {
	t.Helper()
	errs := make([]error, n)
	var workers sync.WaitGroup
	for first := range 16 {
		workers.Go(func() {
			for i := first; i < n; i += 16 {
				errs[i] = work(i)
			}
		})
	}
	workers.Wait()
	must(t, errors.Join(errs...))
}

func contentOf(pid string) []byte { return []byte("the bytes of " + pid) }

func describe(pid string, edits ...func(*meta)) *meta {
	m := testcluster.Metadata(pid, alice, contentOf(pid))
	for _, edit := range edits {
		edit(m)
	}
	return m
}

func public(m *meta)  { m.AccessPolicy = allow(dataone.Read, dataone.Public) }
func science(m *meta) { m.FormatID = eml }

func replicas(n int32) func(*meta) {
	return func(m *meta) {
		m.ReplicationPolicy = &dataone.ReplicationPolicy{ReplicationAllowed: new(n > 0), NumberReplicas: &n}
	}
}

func series(sid string) func(*meta) { return func(m *meta) { m.SeriesID = sid } }

func (f *fed) tryCreate(token string, on *peer, pid string, edits ...func(*meta)) error {
	return f.Client(token, on).Create(ctx, describe(pid, edits...), bytes.NewReader(contentOf(pid)))
}

// create stores an object of Alice's on the first MN.
func (f *fed) create(pid string, edits ...func(*meta)) {
	f.t.Helper()
	must(f.t, f.tryCreate(f.alice, f.MNs[0], pid, edits...))
}

func (f *fed) store(on *peer, pid string, content []byte, edits ...func(*meta)) {
	f.t.Helper()
	m := testcluster.Metadata(pid, alice, content)
	for _, edit := range edits {
		edit(m)
	}
	must(f.t, f.Client(f.alice, on).Create(ctx, m, bytes.NewReader(content)))
}

func (f *fed) tryUpdate(token, old, pid string, edits ...func(*meta)) error {
	return f.Client(token, f.MNs[0]).Update(ctx, old, describe(pid, edits...), bytes.NewReader(contentOf(pid)))
}

func (f *fed) meta(id string) *meta {
	f.t.Helper()
	m, err := f.Client(f.Admin).SystemMetadata(ctx, id)
	must(f.t, err)
	return m
}

func (f *fed) share(id string, policy *dataone.AccessPolicy) {
	f.t.Helper()
	must(f.t, f.Client(f.alice).SetAccessPolicy(ctx, id, policy, f.meta(id).SerialVersion))
}

func (f *fed) read(token string, from *peer, id string) ([]byte, error) {
	content, err := f.Client(token, from).Get(ctx, id, 0)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(content)
	return data, errors.Join(err, content.Close())
}

func (f *fed) reads(token string, from *peer, pid string) error {
	data, err := f.read(token, from, pid)
	return errors.Join(err, expect(string(data), string(contentOf(pid))))
}

func getJSON[T any](f *fed, token, path string, from ...*peer) (T, error) {
	return client.JSON[T](ctx, f.Client(token, from...), client.Request{Method: http.MethodGet, Path: path})
}

func (f *fed) report(id string) (fsm.Report, error) {
	return getJSON[fsm.Report](f, f.Admin, "/cluster/replicas/"+esc(id))
}

// holders waits until exactly these MNs, by name and in order, have completed
// copies, and no other copy is listed.
func (f *fed) holders(pid string, want string) {
	f.t.Helper()
	eventually(f.t, "the copies of "+pid, func() error {
		r, err := f.report(pid)
		var names []string
		for _, c := range r.Copies {
			names = append(names, strings.TrimSuffix(strings.TrimPrefix(c.Node, "urn:node:")+":"+string(c.Status), ":completed"))
		}
		slices.Sort(names)
		return errors.Join(err, expect(strings.Join(names, " "), want))
	})
}

// healthy waits until there are so many objects, each with the copies it wants.
func (f *fed) healthy(objects int64) {
	f.t.Helper()
	eventually(f.t, "all objects to be healthy", func() error {
		counts, err := getJSON[fsm.HealthCounts](f, f.Admin, "/cluster/replicas")
		return errors.Join(err, expect(counts, fsm.HealthCounts{Objects: objects, Healthy: objects}))
	})
}

func (f *fed) nodeState(n *peer, want string) {
	f.t.Helper()
	eventually(f.t, n.Name+" to be "+want, func() error {
		list, err := getJSON[struct{ Nodes []fsm.NodeSummary }](f, f.Admin, "/cluster/nodes")
		i := slices.IndexFunc(list.Nodes, func(s fsm.NodeSummary) bool { return s.ID == n.ID })
		if err != nil || i < 0 {
			return fmt.Errorf("not listed: %w", err)
		}
		return expect(list.Nodes[i].State, want)
	})
}

// blobPath is where a disk store keeps an object.
func blobPath(n *peer, pid string) string {
	name := fmt.Sprintf("%x", sha256.Sum256([]byte(pid)))
	return filepath.Join(n.Dir, "objects", name[:2], name)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// storedFiles counts a node's objects, whole or not.
func storedFiles(dir string) (n int) {
	for _, part := range []string{"objects", "uploads", "partial"} {
		_ = filepath.WalkDir(filepath.Join(dir, part), func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				n++
			}
			return nil
		})
	}
	return n
}

// upload is the parts of a create, in the order that Python and R send them.
func upload(pid string, edits ...func(*meta)) []string {
	return []string{"pid", pid, "object", string(contentOf(pid)), "sysmeta", xmlOf(describe(pid, edits...))}
}

func standardNode(id, url string) *dataone.Node {
	return &dataone.Node{Type: dataone.MemberNode, State: dataone.StateUp, Identifier: id, Name: id, Description: id, BaseURL: url,
		Subjects: []string{"CN=" + id}, ContactSubjects: []string{alice}}
}

func person(subject string) string {
	return xmlOf(&dataone.Person{Subject: subject, GivenNames: []string{"Test"}, FamilyName: "Account", Emails: []string{"test@example.org"}})
}

func group(subject string, members ...string) string {
	return xmlOf(&dataone.Group{Subject: subject, Name: "A group", Members: members})
}

func writeFile(path, content string) error {
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600))
}

// idleTarget registers a standard node that accepts every replica and fetches none.
func (f *fed) idleTarget(id string) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	f.t.Cleanup(server.Close)
	doc := standardNode(id, server.URL)
	doc.Replicate = true
	f.ok(f.Admin, f.CNs[0], "POST node", "node", xmlOf(doc))
}

var quietLog = log.New(io.Discard, "", 0)

// coordinatorToken is what a CN sends to one MN.
func (f *fed) coordinatorToken(to *peer) string {
	return f.Sign(auth.Identity{Subject: "urn:node:cn1", Role: auth.Coordinator, Audience: to.ID}, time.Hour)
}

func decodeSegment(segment string) string {
	text, _ := base64.RawURLEncoding.DecodeString(segment) // garbage fails the comparison
	return string(text)
}

// run runs the cairn command in a directory, and checks its exit code.
func run(t *testing.T, dir string, env []string, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	return runProgram(t, testcluster.Binary(t), dir, env, code, args...)
}

func runProgram(t *testing.T, program, dir string, env []string, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, complaints strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.Env = dir, &out, &complaints, append([]string{"HOME=" + dir}, env...)
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != code {
		t.Fatalf("cairn %q: %v, want exit code %d\n%s%s", args, err, code, &out, &complaints)
	}
	return out.String(), complaints.String()
}

// cairn runs a command as the administrator, and returns all that it printed.
func (f *fed) cairn(code int, args ...string) string {
	f.t.Helper()
	var urls []string
	for _, cn := range f.Running() {
		urls = append(urls, cn.URL())
	}
	stdout, stderr := run(f.t, f.Dir, []string{"CAIRN_CN=" + strings.Join(urls, ","), "CAIRN_TOKEN=" + f.Admin, "CAIRN_TLS_CA=" + f.caFile}, code, args...)
	return stdout + stderr
}
