package bench

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/testcluster"
)

const smallFile = 16 << 10

// folder has files of random bytes, a hundred to a directory.
type folder struct {
	dir   string
	names []string
}

func newFolder(b testing.TB, files int) folder {
	f, random, data := folder{dir: b.TempDir()}, rand.NewChaCha8([32]byte{}), make([]byte, smallFile)
	for i := range files {
		name := fmt.Sprint("site-", i/100, "/day-", i, ".dat")
		_, _ = random.Read(data)
		must(b, os.MkdirAll(filepath.Dir(filepath.Join(f.dir, name)), 0o700))
		must(b, os.WriteFile(filepath.Join(f.dir, name), data, 0o600))
		f.names = append(f.names, name)
	}
	return f
}

func (f folder) mustEqual(b testing.TB, other string) {
	for _, name := range f.names {
		ours, err := os.ReadFile(filepath.Join(f.dir, name))
		must(b, err)
		if theirs, err := os.ReadFile(filepath.Join(other, name)); err != nil || !bytes.Equal(ours, theirs) {
			b.Fatal(name, "came back otherwise:", err)
		}
	}
}

// trip is a new federation as `cairn dev` makes one, and a user of it.
type trip struct {
	*stocked
	b    *testing.B
	pids []int
	// peak is the most MiB that a command has had resident.
	peak int64
}

func newTrip(b *testing.B, dir string) *trip {
	t := &trip{b: b, stocked: &stocked{Federation: testcluster.Start(b, testcluster.Options{CNs: 3, MNs: 3, Processes: true, Dir: dir})}}
	for _, n := range slices.Concat(t.CNs, t.MNs) {
		t.pids = append(t.pids, n.PID())
	}
	return t
}

func (t *trip) cairn(input string, args ...string) (printed string) {
	return t.cairnAs(t.Token(owner), input, args...)
}

func (t *trip) cairnAs(token, input string, args ...string) (printed string) {
	var output, complaints strings.Builder
	cmd := exec.Command(testcluster.Binary(t.b), args...)
	cmd.Env = []string{"CAIRN_CN=" + t.CNs[0].URL(), "CAIRN_TOKEN=" + token}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(input), &output, &complaints
	must(t.b, cmd.Start())
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	for {
		select {
		case <-time.After(50 * time.Millisecond): // what the kernel tells a parent includes the parent's own
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			_, rest, _ := strings.Cut(string(status), "VmHWM:")
			var kib int64
			_, _ = fmt.Sscan(rest, &kib) // it may just have ended
			t.peak = max(t.peak, kib>>10)
		case err := <-ended:
			if err != nil {
				t.b.Fatalf("cairn %q: %v\n%.2000s", args, err, &complaints)
			}
			return output.String()
		}
	}
}

// awaitHealthy watches the nodes' backlogs, since each look at the counts has a CN read a thousand objects at risk.
func (t *trip) awaitHealthy(objects int) {
	for end := time.Now().Add(20 * time.Minute); t.hasBacklog() || t.counts(t.b).Healthy != int64(objects); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(end) {
			t.b.Fatalf("the copies are not made: %+v", t.counts(t.b))
		}
	}
}

func (t *trip) hasBacklog() bool {
	list, err := client.JSON[struct{ Nodes []api.NodeSummary }](ctx, t.Client(t.Admin), client.Request{Method: http.MethodGet, Path: "/cluster/nodes"})
	must(t.b, err)
	return slices.ContainsFunc(list.Nodes, func(n api.NodeSummary) bool { return n.Pending > 0 })
}

func (t *trip) create(f folder) {
	mn := t.Client(t.Token(owner), t.MNs[0])
	byClients(t.b, len(f.names), func() func(int) error {
		return func(i int) error {
			data, err := os.ReadFile(filepath.Join(f.dir, f.names[i]))
			if err != nil {
				return err
			}
			return mn.Create(ctx, testcluster.Metadata(fresh(), owner, data), bytes.NewReader(data))
		}
	})
}

// stopwatch gathers the seconds that each kind of work took, and the servers' processor time until they were idle again.
type stopwatch struct {
	order        []string
	seconds, cpu map[string][]float64
}

func newStopwatch() *stopwatch {
	return &stopwatch{seconds: map[string][]float64{}, cpu: map[string][]float64{}}
}

func (w *stopwatch) time(name string, servers []int, work func()) {
	syscall.Sync()
	before := settle(servers)
	took := timed(work)
	w.note(name, took, settle(servers)-before)
}

func (w *stopwatch) note(name string, took, cpu time.Duration) {
	if !slices.Contains(w.order, name) {
		w.order = append(w.order, name)
	}
	w.seconds[name], w.cpu[name] = append(w.seconds[name], took.Seconds()), append(w.cpu[name], cpu.Seconds())
}

// print sets each kind of work beside the one that it is to be compared with, if any.
func (w *stopwatch) print(title string, yardsticks map[string]string) {
	heading(title + " | median s | least | most | server CPU s | ratio")
	for _, name := range w.order {
		times, ratio := w.seconds[name], ""
		if theirs := w.seconds[yardsticks[name]]; theirs != nil {
			ratio = fmt.Sprintf("%.2f of %s", median(times)/median(theirs), yardsticks[name])
		}
		fmt.Printf("| %s | %.1f | %.1f | %.1f | %.1f | %s |\n", name, median(times), slices.Min(times), slices.Max(times), median(w.cpu[name]), ratio)
	}
}

// part runs on servers of its own, which end with it, unless BENCH_WORK names another.
func part(b *testing.B, name string, run func(*testing.B)) {
	if strings.Contains(os.Getenv("BENCH_WORK"), name) || os.Getenv("BENCH_WORK") == "" {
		b.Run(name, run)
	}
}

// BenchmarkFiles times the whole trip of BENCH_FILES small files, beside SeaweedFS.
func BenchmarkFiles(b *testing.B) {
	files := setting("BENCH_FILES", 10_000)
	f, w := newFolder(b, files), newStopwatch()
	var commands int64
	dir := b.TempDir // nothing is removed until the end: without a journal, ext4 is slow to make files for minutes afterwards
	for range setting("BENCH_ROUNDS", 3) {
		part(b, "seaweed", func(b *testing.B) {
			s, copied := startSeaweed(b), dir()
			var needles []needle
			w.time("SeaweedFS's put", s.pids, func() { needles = s.put(b, f) })
			w.time("SeaweedFS's get", s.pids, func() { s.get(b, f, needles, copied) })
		})
		part(b, "put", func(b *testing.B) { commands = max(commands, putAndGet(newTrip(b, dir()), f, w, dir())) })
		part(b, "publish", func(b *testing.B) {
			t := newTrip(b, dir())
			w.time("dataset publish", t.pids, func() {
				t.cairn("", "dataset", "publish", f.dir, "--title", "Large", "--creator", "Owl Lab")
				t.awaitHealthy(files + 2)
			})
		})
		part(b, "create", func(b *testing.B) {
			t := newTrip(b, dir())
			w.time("create, 16 clients", t.pids, func() {
				t.create(f)
				t.awaitHealthy(files)
			})
		})
	}
	w.print(fmt.Sprint(files, " files of 16 KiB"), map[string]string{"put": "SeaweedFS's put", "dataset publish": "SeaweedFS's put",
		"create, 16 clients": "SeaweedFS's put", "get": "SeaweedFS's get", "put again": "put", "remaking a node's copies": "put"})
	fmt.Printf("\nput and get had %d MiB resident at most.\n", commands)
}

func putAndGet(t *trip, f folder, w *stopwatch, copied string) (peak int64) {
	files := len(f.names)
	var ids string
	w.time("put", t.pids, func() {
		ids = t.cairn("", "put", f.dir)
		t.awaitHealthy(files)
	})
	w.time("put again", t.pids, func() { t.cairn("", "put", f.dir) })
	w.time("get", t.pids, func() { t.cairn(ids, "get", "--output", copied) })
	f.mustEqual(t.b, copied)

	lost := t.MNs[2]
	lost.Kill()
	must(t.b, os.Rename(lost.Dir, lost.Dir+".lost"))
	w.time("remaking a node's copies", t.pids, func() {
		t.Ready(lost.Start())
		await(t.b, "the loss to be known", func() bool { return t.counts(t.b).Healthy < int64(files) })
		t.awaitHealthy(files)
	})
	for _, line := range strings.Split(strings.TrimSpace(ids), "\n") {
		_, err := os.Stat(lost.Dir + storedAt(strings.Fields(line)[0]))
		must(t.b, err)
	}
	return t.peak
}

// BenchmarkFilesLarge times one file of 2 GiB until it is acknowledged. It gets no replicas.
func BenchmarkFilesLarge(b *testing.B) {
	path, w := filepath.Join(b.TempDir(), "large.dat"), newStopwatch()
	file, err := os.Create(path)
	must(b, err)
	_, err = io.Copy(file, io.NewSectionReader(content, 0, 2<<30))
	must(b, errors.Join(err, file.Close()))
	for range setting("BENCH_ROUNDS", 3) {
		part(b, "large", func(b *testing.B) {
			t := newTrip(b, b.TempDir())
			w.note("copy, hash and sync", min(copyHashSync(b, path, t.Dir), copyHashSync(b, path, t.Dir)), 0)
			w.time("put", t.pids, func() { t.cairn("", "put", path) })
		})
	}
	w.print("One file of 2 GiB", map[string]string{"put": "copy, hash and sync"})
}

// BenchmarkFilesIdle measures each node of a federation that has nothing to do.
func BenchmarkFilesIdle(b *testing.B) {
	const span = 30 * time.Second
	t := newTrip(b, b.TempDir())
	t.cairn("", "put", newFolder(b, 1000).dir)
	t.awaitHealthy(1000)
	time.Sleep(5 * time.Second)
	var before []time.Duration
	for _, pid := range t.pids {
		before = append(before, cpu(pid))
	}
	time.Sleep(span)
	heading("Idle | % of a core")
	for i, n := range slices.Concat(t.CNs, t.MNs) {
		fmt.Printf("| %s%s | %.2f |\n", n.Name, map[bool]string{true: ", the leader"}[n == t.Leader()], 100*(cpu(n.PID())-before[i]).Seconds()/span.Seconds())
	}
}
