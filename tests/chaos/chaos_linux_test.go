package chaos

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	faultsPerSeed = 5
	violation     = "the history is not linearizable"
)

func setting(name string, fallback int) int {
	n, _ := strconv.Atoi(os.Getenv(name))
	return cmp.Or(n, fallback)
}

// isolated runs another test in namespaces that end, with all in them, when it does.
func isolated(t *testing.T, test string, env ...string) (output string, err error) {
	testenv.Program(t, "ip")
	command := append(testenv.Namespaces(t, "--net", "--mount", "--pid", "--kill-child"), os.Args[0], "-test.run=^"+test+"$", "-test.v", "-test.timeout=5m")
	if _, err := os.Stat("/dev/net/tun"); err != nil {
		testenv.Lacks(t, "/dev/net/tun")
	}
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Env = append(append(os.Environ(), env...), "TEST_CAIRN_BINARY="+testcluster.Binary(t))
	text, err := cmd.CombinedOutput()
	if err == nil && bytes.Contains(text, []byte("--- SKIP")) {
		t.Skipf("%s", text)
	}
	return string(text), err
}

// outside runs the calling test again in namespaces, unless it is in them already.
func outside(t *testing.T) bool {
	if os.Getpid() == 1 {
		return false
	}
	t.Parallel()
	if output, err := isolated(t, t.Name()); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return true
}

// eachSeed runs another test once for each seed, and sums what the runs count.
func eachSeed(t *testing.T, test string) {
	var mu sync.Mutex
	totals := map[string]int{}
	t.Cleanup(func() {
		var text strings.Builder
		for _, name := range slices.Sorted(maps.Keys(totals)) {
			fmt.Fprintf(&text, "\n%8d %s", totals[name], name)
		}
		t.Log("in all:", text.String())
	})
	for i := range setting("CHAOS_SEEDS", 2) {
		seed := strconv.Itoa(setting("CHAOS_FIRST", 1) + i)
		t.Run("seed "+seed, func(t *testing.T) {
			t.Parallel()
			output, err := isolated(t, test, "CHAOS_SEED="+seed)
			counts, rest := splitCounts(output)
			mu.Lock()
			defer mu.Unlock()
			for name, n := range counts {
				totals[name] += n
			}
			if err != nil {
				t.Fatalf("%v\n%s", err, rest)
			}
		})
	}
}

// count adds to the totals of eachSeed. The name has no spaces.
func count(name string, n int) { fmt.Println("count", name, n) }

// splitCounts parts what a run has counted from the rest of its output.
func splitCounts(output string) (counts map[string]int, rest string) {
	counts = map[string]int{}
	for line := range strings.Lines(output) {
		var name string
		var n int
		if _, err := fmt.Sscanf(line, "count %s %d", &name, &n); err == nil {
			counts[name] += n
		} else {
			rest += line
		}
	}
	return counts, rest
}

func TestHistoriesAreLinearizable(t *testing.T) {
	t.Parallel()
	eachSeed(t, "TestSeed")
}

func TestCheckerCatchesStaleReads(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"resolve", "search"} {
		var output string
		var err error
		for seed := 1; seed <= 8 && err == nil; seed++ { // on a slow machine a history may happen to have no stale answer
			output, err = isolated(t, "TestSeed", fmt.Sprint("CHAOS_SEED=", seed), "CHAOS_STALE="+kind)
		}
		if err == nil || !strings.Contains(output, violation) {
			t.Fatalf("with a stale %s the checker must object, but: %v\n%s", kind, err, output)
		}
	}
}

func TestSeed(t *testing.T) {
	seed := setting("CHAOS_SEED", 0)
	if seed == 0 || os.Getpid() != 1 {
		t.Skip("the other tests run this one, in namespaces")
	}
	n := &nemesis{t: t, net: newNetwork(t), random: rand.New(rand.NewPCG(uint64(seed), 0))}
	cns := 0
	n.f = testcluster.Start(t, testcluster.Options{CNs: 4, MNs: 2, Processes: true, TokenLife: 2 * worstClock, Prepare: func(node *testcluster.Node) {
		if node.Peer == "" {
			node.Address = address(clientHost, 8410+int(node.Name[2]-'0'))
			return
		}
		n.net.place(node, byte(10+cns))
		node.Expect, node.Flags = 3, []string{"--snapshot-every=32", fmt.Sprint("--read-only=", cns == 3)}
		cns++
	}})
	t.Cleanup(func() { keepLogs(t, n.f) })
	w := &workload{f: n.f, began: time.Now(), stale: os.Getenv("CHAOS_STALE"), created: map[string][]byte{}}
	ctx, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	for i := range 8 {
		cn := n.f.CNs[i%4]
		clients.Go(func() { w.run(ctx, i, cn, rand.New(rand.NewPCG(uint64(seed), uint64(i+1)))) })
	}
	faults := n.faults()
	names := slices.Sorted(maps.Keys(faults))
	chosen := strings.FieldsFunc(os.Getenv("CHAOS_FAULTS"), func(r rune) bool { return r == ',' })
	if w.stale != "" {
		names = []string{"with-learner"}
		n.prolong = func() { w.awaitObjects(t, 4) } // an answer is stale only if the other side has gone on
	}
	for i := range cmp.Or(len(chosen), faultsPerSeed) {
		time.Sleep(time.Duration(200+n.random.IntN(800)) * time.Millisecond)
		name := names[n.random.IntN(len(names))]
		if len(chosen) > 0 {
			name = chosen[i]
		}
		if faults[name] == nil {
			t.Fatalf("there is no fault %q", name)
		}
		fmt.Println(timeOfDay(), "fault", name)
		count(name, 1)
		faults[name]()
	}
	n.f.Members(3, 1)
	w.awaitObjects(t, 1) // on a slow machine the faults may have left no time for any
	stop()
	clients.Wait()
	check(t, w)
}

// keepLogs saves the whole logs of a failed run, since a seed repeats the faults but not their timing.
func keepLogs(t *testing.T, f *testcluster.Federation) {
	if !t.Failed() || os.Getenv("CHAOS_STALE") != "" {
		return
	}
	dir, err := os.MkdirTemp("", "cairn-chaos-")
	must(t, err)
	for _, node := range slices.Concat(f.CNs, f.MNs) {
		must(t, os.WriteFile(filepath.Join(dir, node.Name+".log"), []byte(node.Log()), 0o600))
	}
	t.Log("the nodes' logs are in", dir)
}

func check(t *testing.T, w *workload) {
	fmt.Printf("count operations %d\ncount unknown %d\ncount objects %d\n", len(w.history), w.unknown, len(w.created))
	for _, part := range model.Partition(w.history) {
		switch porcupine.CheckOperationsTimeout(model, part, time.Minute) {
		case porcupine.Illegal:
			t.Fatalf("%s:\n%+v", violation, part)
		case porcupine.Unknown:
			t.Fatal("the checker ran out of time")
		}
	}
	w.f.SameState()
	checkIndexes(t, w)
	for pid, want := range w.created {
		testcluster.Eventually(t, "the bytes of "+pid, func() error {
			list, err := w.f.Client(w.f.Admin).Resolve(t.Context(), pid)
			for _, location := range list.Locations {
				nodes := slices.Concat(w.f.MNs, w.f.CNs)
				holder := nodes[slices.IndexFunc(nodes, func(n *testcluster.Node) bool { return "urn:node:"+n.Name == location.NodeIdentifier })]
				if holder.Exited() { // a CN that has left
					continue
				}
				content, err := w.f.Client(w.f.Admin, holder).Get(t.Context(), pid, 0)
				if err != nil {
					return err
				}
				got, err := io.ReadAll(content)
				if err := errors.Join(err, content.Close()); err != nil {
					return err
				}
				if !bytes.Equal(got, want) {
					t.Fatalf("%s has %q on %s, not %q", pid, got, holder.ID, want)
				}
			}
			return err
		})
	}
}
