// Package testcluster runs federations of real nodes, on real sockets and
// disks, for tests and benchmarks. Nodes run in the test's process or as
// processes of their own, and can be killed, cut off and restarted.
package testcluster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// patience only ends a test that hangs. On a busy machine, and under the race detector,
// honest work can take most of a minute.
const patience = 2 * time.Minute

// Options describe a federation.
type Options struct {
	CNs, MNs int
	// Processes runs each node as a process of the cairn binary.
	Processes bool
	// Settings are put in force once the CNs are ready.
	Settings map[string]string
	// Dir, if set, holds the nodes' data, which may be there already.
	Dir string
	// Prepare may change each node before it first starts.
	Prepare func(*Node)
	// HTTP, if set, is how the test reaches the nodes.
	HTTP *http.Client
	// TokenLife is how long the administrator's, users' and MNs' tokens last; zero is a day.
	TokenLife time.Duration
}

// Federation is a running federation. It ends with its test.
type Federation struct {
	Options
	CNs, MNs   []*Node
	SecretFile string
	// Admin is an administrator's token.
	Admin string

	t     testing.TB
	host  string
	links links
}

// Start runs a federation and waits until all its nodes are ready.
func Start(t testing.TB, options Options) *Federation {
	t.Helper()
	f := &Federation{Options: options, t: t, host: testenv.NewHost()}
	f.TokenLife = cmp.Or(f.TokenLife, 24*time.Hour)
	if f.Dir == "" {
		f.Dir = t.TempDir()
	}
	if f.HTTP == nil {
		f.HTTP = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256}}
	}
	f.SecretFile = filepath.Join(f.Dir, "secret")
	if _, err := os.Stat(f.SecretFile); err != nil {
		f.must(auth.CreateSecretFile(f.SecretFile))
	}
	f.Admin = f.Sign(auth.Identity{Subject: "CN=admin", Role: auth.Admin}, f.TokenLife)
	t.Cleanup(f.close)
	for range options.CNs {
		f.NewCN()
	}
	for _, n := range f.CNs {
		n.Start()
	}
	f.Ready(f.CNs...)
	if len(f.Settings) > 0 {
		f.Configure(f.Settings)
	}
	for range options.MNs {
		f.NewMN().Start()
	}
	f.Ready(f.MNs...)
	return f
}

func (f *Federation) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *Federation) close() {
	var closing sync.WaitGroup
	for _, n := range slices.Concat(f.MNs, f.CNs) {
		closing.Go(n.Kill)
	}
	closing.Wait()
	f.HTTP.CloseIdleConnections()
	for _, n := range slices.Concat(f.CNs, f.MNs) {
		if log := n.Log(); f.t.Failed() {
			f.t.Logf("the log of %s ends:\n%s", n.Name, log[max(0, len(log)-2000):])
		}
	}
}

// NewAddress returns a free address on the federation's loopback host.
func (f *Federation) NewAddress() string { return testenv.NewAddress(f.host) }

// NewCN adds a CN that is yet to be started.
func (f *Federation) NewCN() *Node {
	name := fmt.Sprint("cn", len(f.CNs)+1)
	n := &Node{f: f, Name: name, ID: name, Dir: filepath.Join(f.Dir, name), Address: f.NewAddress(), Peer: f.NewAddress(), Gossip: f.NewAddress(), Expect: f.Options.CNs}
	f.CNs = append(f.CNs, n)
	if f.Prepare != nil {
		f.Prepare(n)
	}
	return n
}

// NewMN adds an MN that is yet to be started.
func (f *Federation) NewMN() *Node {
	name := fmt.Sprint("mn", len(f.MNs)+1)
	n := &Node{f: f, Name: name, ID: "urn:node:" + name, Dir: filepath.Join(f.Dir, name), Address: f.NewAddress()}
	f.must(os.WriteFile(n.TokenFile(), []byte(f.NodeToken(n.ID)), 0o600))
	f.MNs = append(f.MNs, n)
	if f.Prepare != nil {
		f.Prepare(n)
	}
	return n
}

// Sign makes a token under the secret as it is now.
func (f *Federation) Sign(id auth.Identity, ttl time.Duration) string {
	secrets, err := auth.ReadSecrets(f.SecretFile)
	f.must(err)
	signer, err := auth.NewSigner(secrets)
	f.must(err)
	return signer.Sign(id, ttl)
}

// Token returns a user's token.
func (f *Federation) Token(subject string) string {
	return f.Sign(auth.Identity{Subject: subject}, f.TokenLife)
}

// NodeToken returns a member node's token.
func (f *Federation) NodeToken(id string) string {
	return f.Sign(auth.Identity{Subject: id, Role: auth.Node}, f.TokenLife)
}

// Client returns a client that tries each of the nodes once. With none it has
// all the CNs.
func (f *Federation) Client(token string, nodes ...*Node) *client.Client {
	if len(nodes) == 0 {
		nodes = f.CNs
	}
	return client.New(client.Config{URLs: urls(nodes), Token: func() string { return token }, Transport: f.HTTP.Transport, Timeout: patience})
}

func urls(nodes []*Node) (list []string) {
	for _, n := range nodes {
		list = append(list, n.URL())
	}
	return list
}

// Eventually polls until check passes, and fails the test with its last error
// if that takes two minutes.
func Eventually(t testing.TB, what string, check func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	const longestPause = 200 * time.Millisecond
	for pause := 5 * time.Millisecond; ; pause = min(pause*5/4, longestPause) {
		began := time.Now()
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("waiting for %s: %v", what, err)
		}
		// A costly check, such as one that runs a command, leaves most of the time to the nodes.
		time.Sleep(max(pause, min(5*time.Since(began), longestPause)))
	}
}

// Ready waits until the nodes say that they can serve.
func (f *Federation) Ready(nodes ...*Node) {
	f.t.Helper()
	for _, n := range nodes {
		Eventually(f.t, n.Name+" to be ready", func() error {
			if n.Exited() {
				f.t.Fatalf("%s has exited", n.Name)
			}
			return f.Client("", n).Call(context.Background(), client.Request{Method: http.MethodGet, Path: "/readyz"})
		})
	}
}

// Status returns one CN's view of the cluster.
func (f *Federation) Status(n *Node) (api.ClusterStatus, error) {
	return client.JSON[api.ClusterStatus](context.Background(), f.Client("", n), client.Request{Method: http.MethodGet, Path: "/cluster/status"})
}

// Leader waits for one of the CNs to lead.
func (f *Federation) Leader() (leader *Node) {
	f.t.Helper()
	Eventually(f.t, "a leader", func() error {
		for _, leader = range f.Running() {
			if status, err := f.Status(leader); err == nil && status.Leader == leader.ID {
				return nil
			}
		}
		return errors.New("no CN leads")
	})
	return leader
}

// Running returns the CNs that run, without those given.
func (f *Federation) Running(except ...*Node) []*Node {
	return slices.DeleteFunc(slices.Clone(f.CNs), func(n *Node) bool { return n.Exited() || slices.Contains(except, n) })
}

// Members waits until every running CN counts so many live voters and non-voters.
func (f *Federation) Members(voters, others int) {
	f.t.Helper()
	Eventually(f.t, "the membership", func() error {
		for _, n := range f.Running() {
			status, err := f.Status(n)
			count := map[bool]int{}
			for _, m := range status.Members {
				if m.Alive {
					count[m.Voter]++
				}
			}
			if err != nil || len(status.Members) != voters+others || count[true] != voters || count[false] != others {
				return errors.Join(err, fmt.Errorf("%s has %+v", n.Name, status.Members))
			}
		}
		return nil
	})
}

// Configure changes the cluster's settings, whatever copies that removes.
func (f *Federation) Configure(settings map[string]string) {
	f.t.Helper()
	body, err := json.Marshal(settings)
	f.must(err)
	request := client.Request{Method: http.MethodPatch, Path: "/cluster/settings?removeCopies=1000000000", Body: body}
	f.must(f.Client(f.Admin).Call(context.Background(), request))
}

// SameState fails the test unless the running CNs have one digest at one index.
func (f *Federation) SameState() {
	f.t.Helper()
	var digests map[api.Digest]bool
	Eventually(f.t, "every CN's digest", func() error {
		digests = map[api.Digest]bool{}
		mark, err := client.JSON[struct{ Mark string }](context.Background(), f.Client(f.Admin), client.Request{Method: http.MethodPost, Path: "/cluster/marks"})
		for _, n := range f.Running() {
			digest, failed := client.JSON[api.Digest](context.Background(), f.Client(f.Admin, n), client.Request{Method: http.MethodGet, Path: "/cluster/marks/" + mark.Mark, Slow: true})
			digests[digest], err = true, errors.Join(err, failed)
		}
		return err
	})
	if len(digests) != 1 {
		f.t.Fatalf("the CNs' states differ: %v", digests)
	}
}

// Metadata describes content as a private object of its owner's.
func Metadata(pid, owner string, content []byte) *dataone.SystemMetadata {
	return &dataone.SystemMetadata{Identifier: pid, FormatID: "application/octet-stream", Size: int64(len(content)), RightsHolder: owner,
		Checksum: dataone.Checksum{Algorithm: "SHA-256", Value: fmt.Sprintf("%x", sha256.Sum256(content))}}
}

// Allow is an access policy of one rule.
func Allow(permission dataone.Permission, subjects ...string) *dataone.AccessPolicy {
	return &dataone.AccessPolicy{Allow: []dataone.AccessRule{{Subjects: subjects, Permissions: []dataone.Permission{permission}}}}
}
