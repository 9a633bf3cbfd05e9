package model

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// This file runs the nodes, reaches them, and strikes them.

var onRelease = flag.Bool("on-release", false, "run the last release's nodes and command, to see what the model finds in it")

// patience is how long the nodes may take to come back, or to do what the manual lets them do later.
const patience = 40 * time.Second

type federation struct {
	*testcluster.Federation
	t       *testing.T
	program string
}

func start(t *testing.T, cns, replicas int) *federation {
	f := &federation{t: t}
	if *onRelease {
		f.program = testenv.ReleaseBinary(t)
	} else {
		f.program = testcluster.Binary(t)
	}
	f.Federation = testcluster.Start(t, testcluster.Options{CNs: cns, MNs: 2, Processes: true,
		Settings: map[string]string{"default-replicas": fmt.Sprint(replicas)}, Prepare: func(n *testcluster.Node) { n.Program = f.program }})
	return f
}

func (f *federation) command(dir, token string, args ...string) *exec.Cmd {
	var urls []string
	for _, cn := range f.CNs {
		urls = append(urls, cn.URL())
	}
	cmd := exec.Command(f.program, args...)
	cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir, "CAIRN_CN=" + strings.Join(urls, ","), "CAIRN_TOKEN=" + token, "GOMAXPROCS=1", "GOGC=400"} // which start it in less time
	return cmd
}

func (f *federation) operate(args ...string) {
	if output, err := f.command(f.Dir, f.Admin, args...).CombinedOutput(); err != nil {
		f.t.Fatalf("cairn %q: %v\n%s", args, err, output)
	}
}

type request struct {
	node                *testcluster.Node
	token, method, path string
	contentType         string
	body                []byte
}

// A reply has the status 0 if the node did not answer.
type reply struct {
	status int
	body   string
	from   string // the address after any redirects
}

func (r reply) ok() bool { return r.status == http.StatusOK }

func (r reply) String() string { return fmt.Sprintf("%d %.300q", r.status, r.body) }

func (r reply) decode(into any) error {
	if !r.ok() {
		return errors.New(r.String())
	}
	return json.Unmarshal([]byte(r.body), into)
}

// send repeats a request for as long as the node asks for that.
func (f *federation) send(q request) reply {
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		r, err := f.sendOnce(q)
		if err != nil {
			r = reply{body: err.Error()}
		}
		if busy := err != nil || r.status == http.StatusServiceUnavailable || r.status == http.StatusTooManyRequests; !busy || time.Now().After(deadline) {
			return r
		}
	}
}

func (f *federation) sendOnce(q request) (reply, error) {
	address := q.node.URL() + "/v2/" + q.path
	if strings.HasPrefix(q.path, "/") {
		address = "http://" + q.node.Address + q.path
	}
	outgoing, err := http.NewRequestWithContext(f.t.Context(), q.method, address, bytes.NewReader(q.body))
	if err != nil {
		return reply{}, err
	}
	if q.token != "" {
		outgoing.Header.Set("Authorization", "Bearer "+q.token)
	}
	if q.contentType != "" {
		outgoing.Header.Set("Content-Type", q.contentType)
	}
	if strings.HasPrefix(q.path, "views/") {
		outgoing.Header.Set("Accept", "text/html")
	}
	response, err := f.HTTP.Do(outgoing)
	if err != nil {
		return reply{}, err
	}
	body, err := io.ReadAll(response.Body)
	return reply{response.StatusCode, string(body), response.Request.URL.String()}, errors.Join(err, response.Body.Close())
}

func (f *federation) get(node *testcluster.Node, token, path string) reply {
	return f.send(request{node: node, token: token, method: http.MethodGet, path: path})
}

func (f *federation) kill(nodes ...*testcluster.Node) {
	for _, n := range nodes {
		n.Kill()
	}
	for _, n := range nodes {
		n.Start()
	}
	f.Ready(slices.Concat(f.CNs, f.MNs)...)
}

func (f *federation) backUp() { f.operate("backup", filepath.Join(f.Dir, "cairn.backup")) }

// restore does not wait for the MNs to report, since nothing may be open meanwhile either.
func (f *federation) restore() {
	for _, cn := range f.CNs {
		cn.Kill()
	}
	for _, cn := range f.CNs {
		cn.Wipe()
	}
	f.operate("restore", "--data", f.CNs[0].Dir, "--secret-file", f.SecretFile, filepath.Join(f.Dir, "cairn.backup"))
	for _, cn := range f.CNs {
		cn.Start()
	}
	f.Members(len(f.CNs), 0)
}

// move leaves nothing of the federation but an export, and its secret.
func (f *federation) move() {
	dir := f.t.TempDir()
	f.operate("export", dir)
	testenv.ValidateOCFL(f.t, dir)
	nodes := slices.Concat(f.CNs, f.MNs)
	for _, n := range nodes {
		n.Kill()
	}
	for _, n := range nodes {
		n.Wipe().Start()
	}
	f.Ready(nodes...)
	f.Members(len(f.CNs), 0)
	f.operate("import", dir)
}

// registered counts the objects that the CNs know.
func (f *federation) registered() (total int) {
	_, rest, _ := strings.Cut(f.get(f.CNs[0], f.Admin, "object?count=0").body, `total="`)
	_, _ = fmt.Sscanf(rest, "%d", &total) // no answer counts as none
	return total
}
