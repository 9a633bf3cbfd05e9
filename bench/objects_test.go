package bench

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// pattern is endless content that takes no memory.
type pattern []byte

func (p pattern) ReadAt(out []byte, offset int64) (int, error) {
	for n := 0; n < len(out); {
		n += copy(out[n:], p[(offset+int64(n))%int64(len(p)):])
	}
	return len(out), nil
}

var content = func() pattern {
	data := make([]byte, 1<<20+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}()

// store creates a public object that wants no replica yet.
func store(b testing.TB, f *testcluster.Federation, pid string, size int64) *dataone.SystemMetadata {
	m := metadata(pid)
	var err error
	m.Size, m.AccessPolicy = size, testcluster.Allow(dataone.Read, dataone.Public)
	m.Checksum, err = dataone.ComputeChecksum("SHA-256", io.NewSectionReader(content, 0, size))
	must(b, errors.Join(err, f.Client(f.Token(owner), f.MNs[0]).Create(ctx, m, content)))
	return m
}

func download(f *testcluster.Federation, url string, size int64, to io.Writer) error {
	response, err := f.HTTP.Get(url)
	if err != nil {
		return err
	}
	n, err := io.CopyBuffer(struct{ io.Writer }{to}, response.Body, make([]byte, min(size, 1<<20)))
	if response.StatusCode != http.StatusOK || n != size {
		err = fmt.Errorf("%s: %s with %d bytes", url, response.Status, n)
	}
	return errors.Join(err, response.Body.Close())
}

func storedAt(pid string) string {
	name := fmt.Sprintf("%x", sha256.Sum256([]byte(pid)))
	return "/objects/" + name[:2] + "/" + name
}

func startNginx(b testing.TB, address, root string) {
	dir := b.TempDir()
	config := fmt.Sprintf(`daemon off; master_process off; pid %[1]s/pid; error_log %[1]s/errors; events {}
		http { access_log %[1]s/access; sendfile on; keepalive_requests 1000000; server { listen %s; root %s; } }`, dir, address, root)
	must(b, os.WriteFile(filepath.Join(dir, "conf"), []byte(config), 0o600))
	cmd := exec.Command(testenv.Program(b, "nginx", "/usr/sbin/nginx"), "-c", filepath.Join(dir, "conf"), "-e", filepath.Join(dir, "errors"))
	must(b, cmd.Start())
	b.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
}

func awaitCopies(b testing.TB, f *testcluster.Federation, pid string, copies int) {
	for admin := f.Client(f.Admin); ; time.Sleep(5 * time.Millisecond) {
		r, err := client.JSON[api.Report](ctx, admin, client.Request{Method: http.MethodGet, Path: "/cluster/replicas/" + pid})
		if must(b, err); r.Good == copies {
			return
		}
	}
}

func BenchmarkObjects(b *testing.B) {
	const large, small, files = 1 << 30, 64 << 10, 200
	logEveryRead := func(n *testcluster.Node) { n.Flags = []string{"--anonymous-events", "1000000000"} } // as nginx does
	f := testcluster.Start(b, testcluster.Options{CNs: 3, MNs: 3, Processes: true, Prepare: logEveryRead})
	mn, nginx := f.MNs[0], f.NewAddress()
	startNginx(b, nginx, mn.Dir)
	for i := range files {
		store(b, f, fmt.Sprint("small-", i), small)
	}
	var copied, replicated []float64
	for i := range rounds {
		pid := fmt.Sprint("large-", i)
		store(b, f, pid, large)
		// The better of two, since a virtual machine is slow to touch memory for the first time.
		copied = append(copied, 1024/min(copyHashSync(b, mn.Dir+storedAt(pid), f.Dir), copyHashSync(b, mn.Dir+storedAt(pid), f.Dir)).Seconds())
		replicated = append(replicated, 1024/timed(func() {
			must(b, f.Client(f.Admin).Call(ctx, client.Request{Method: http.MethodPut, Path: "replicaPolicies/" + pid, Form: []client.Part{
				client.Document("policy", &dataone.ReplicationPolicy{NumberReplicas: new(int32(1))}), client.Field("serialVersion", "1")}}))
			awaitCopies(b, f, pid, 2)
		}).Seconds())
	}
	heading("Work | Cairn | yardstick | ratio")
	row := func(work string, ours, theirs float64) {
		fmt.Printf("| %s | %.0f | %.0f | %.2f |\n", work, ours, theirs, ours/theirs)
	}
	serve := func(clients int, size int64, pid func() string) (ours, theirs float64) {
		var results [2][]result
		for range rounds {
			for i, url := range []func(string) string{func(pid string) string { return mn.URL() + "/v2/object/" + pid }, func(pid string) string { return "http://" + nginx + storedAt(pid) }} {
				results[i] = append(results[i], measure(b, clients, nil, forOneRound(), func(int) error { return download(f, url(pid()), size, io.Discard) }))
			}
		}
		if errs := summarise(slices.Concat(results[:]...)).errors; errs > 0 {
			b.Error("failed downloads:", errs)
		}
		return summarise(results[0]).rate, summarise(results[1]).rate
	}
	ours, theirs := serve(1, large, func() string { return "large-0" })
	row("get of 1 GiB, MiB/s, beside nginx", 1024*ours, 1024*theirs)
	ours, theirs = serve(64, small, func() string { return fmt.Sprint("small-", rand.IntN(files)) })
	row("gets of 64 KiB a second, 64 clients, beside nginx", ours, theirs)
	row("replicating 1 GiB, MiB/s, beside copy, hash and sync", median(replicated), median(copied))
}

func copyHashSync(b testing.TB, from, dir string) time.Duration {
	in, err1 := os.Open(from)
	out, err2 := os.CreateTemp(dir, "copy")
	must(b, errors.Join(err1, err2))
	defer func() { must(b, errors.Join(in.Close(), out.Close(), os.Remove(out.Name()))) }()
	return timed(func() {
		_, err := io.CopyBuffer(io.MultiWriter(out, sha256.New()), struct{ io.Reader }{in}, make([]byte, 1<<20))
		must(b, errors.Join(err, out.Sync()))
	})
}

func roundTrip(b *testing.B, size int64, prepare func(*testcluster.Node)) int64 {
	f := testcluster.Start(b, testcluster.Options{CNs: 1, MNs: 1, Processes: true, Prepare: prepare})
	m, sum := store(b, f, "huge", size), sha256.New()
	must(b, download(f, f.MNs[0].URL()+"/v2/object/huge", size, sum))
	if fmt.Sprintf("%x", sum.Sum(nil)) != m.Checksum.Value {
		b.Fatal("other bytes came out")
	}
	return peak(b, f.MNs[0])
}

func BenchmarkMemory(b *testing.B) {
	fmt.Printf("\n2 GiB in and out of an MN's disk: %d MiB resident at most.\n", roundTrip(b, 2<<30, nil))
	location, _ := testcluster.S3(b)
	fmt.Printf("1 GiB in and out of an MN on S3: %d MiB resident at most.\n", roundTrip(b, 1<<30, func(n *testcluster.Node) {
		n.Flags, n.Env = []string{"--s3", location + "/" + n.Name}, testcluster.S3Env
	}))
}

func BenchmarkDelays(b *testing.B) {
	f := testcluster.Start(b, testcluster.Options{CNs: 3, MNs: 3, Processes: true})
	user := f.Token(owner)
	var copied, heard []float64
	for i := range 21 {
		pid := fmt.Sprint("prompt-", i)
		must(b, f.Client(user, f.MNs[0]).Create(ctx, testcluster.Metadata(pid, owner, []byte(pid)), bytes.NewReader([]byte(pid))))
		copied = append(copied, millis(timed(func() { awaitCopies(b, f, pid, 3) })))
		next := func(query string) string {
			page, err := client.JSON[struct{ Next string }](ctx, f.Client(user), client.Request{Method: http.MethodGet, Path: "events?id=" + pid + query})
			must(b, err)
			return page.Next
		}
		cursor := next("")
		heard = append(heard, millis(timed(func() {
			must(b, f.Client(user, f.MNs[1]).Call(ctx, client.Request{Method: http.MethodGet, Path: "object/" + pid}))
			next("&wait=10s&after=" + cursor)
		})))
	}
	heading("Delay | median ms | most")
	fmt.Printf("| create until two replicas | %.0f | %.0f |\n| read on a replica until a watcher hears | %.0f | %.0f |\n", median(copied), slices.Max(copied), median(heard), slices.Max(heard))
	survivor := f.Leader()
	for _, n := range f.Running(survivor) {
		n.Kill()
	}
	cn := f.Client(user, survivor)
	for what, call := range map[string]func() error{"write": func() error { return cn.Reserve(ctx, "late") }, "read": func() error { _, err := cn.Nodes(ctx); return err }} {
		fmt.Printf("| refusal of a %s without a quorum | %.0f | |\n", what, millis(timed(func() {
			if err := call(); !client.Temporary(err) {
				b.Error("not refused:", err)
			}
		})))
	}
}
