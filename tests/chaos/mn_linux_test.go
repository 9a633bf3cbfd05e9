package chaos

import (
	"context"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	mnFaultsPerSeed = 8
	// One seed in upgradeEvery starts on the release.
	upgradeEvery = 4
	// patienceSeconds outlasts a rescue from the trash, and the copying after it.
	patienceSeconds = 60
)

func TestObjectsOutlastFaultsOnMNs(t *testing.T) {
	t.Parallel()
	testenv.ReleaseBinary(t) // built here, where modules can be fetched
	eachSeed(t, "TestMNSeed")
}

func TestCheckerCatchesLossesThatNoFaultExcuses(t *testing.T) {
	t.Parallel()
	output, _ := isolated(t, "TestMNSeed", "CHAOS_SEED=1", "CHAOS_PATIENCE=1", "CHAOS_FAULTS=sabotage")
	counts, rest := splitCounts(output)
	for _, broken := range []rule{completedIsGood, lastCopyStays, healthIsTrue} {
		if counts[broken.total()] == 0 {
			t.Errorf("the sabotage must fail %s", broken)
		}
	}
	if t.Failed() {
		t.Log(rest)
	}
}

func TestMNSeed(t *testing.T) {
	seed := setting("CHAOS_SEED", 0)
	if seed == 0 || os.Getpid() != 1 {
		t.Skip("the other tests run this one, in namespaces")
	}
	random := func(stream int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), uint64(stream))) }
	n := &mnNemesis{t: t, random: random(0)}
	plan := planFaults(seed, random(1), slices.Sorted(maps.Keys(n.faults())))
	t.Cleanup(func() {
		countProcessorTime()
		if t.Failed() {
			t.Logf("seed %d had these faults:\n%s", seed, strings.Join(n.history, "\n"))
		}
	})
	n.assemble(plan)

	n.clients.stock(t, random(2))
	ctx, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop()
	for i := range 3 {
		clients.Go(func() { n.clients.run(ctx, random(3+i)) })
	}
	for _, name := range plan {
		n.strike(name)
	}
	stop()
	clients.Wait()
	n.note("the faults end")

	c := &checker{t: t, f: n.f, ledger: n.ledger, steps: n.steps, token: n.clients.token, patience: time.Duration(setting("CHAOS_PATIENCE", patienceSeconds)) * time.Second}
	c.run(n.victim().Node)
}

// planFaults returns the names of a seed's faults, in order.
func planFaults(seed int, random *rand.Rand, names []string) (plan []string) {
	if chosen := os.Getenv("CHAOS_FAULTS"); chosen != "" {
		return strings.Split(chosen, ",")
	}
	if seed%upgradeEvery == 2 {
		plan = []string{"kill", "upgrade"}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "upgrade" || name == "sabotage" })
	names = append(names, "kill", "kill", "power-cut") // these have many steps to hit
	for len(plan) < mnFaultsPerSeed {
		plan = append(plan, names[random.IntN(len(names))])
	}
	return plan
}

// assemble starts one CN and three MNs, with the disks and the programs that a plan needs.
func (n *mnNemesis) assemble(plan []string) {
	program := ""
	if slices.Contains(plan, "upgrade") {
		program = testenv.ReleaseBinary(n.t)
	}
	n.f = testcluster.Start(n.t, testcluster.Options{CNs: 1, Processes: true, Dir: furnishNamespace(n.t),
		Prepare: func(node *testcluster.Node) { node.Program = program }})
	n.steps = &stepWatcher{t: n.t, seen: map[string]bool{}, trails: map[string][]string{}}
	for i := range 3 {
		node := n.f.NewMN()
		onImage := i == 0 && slices.Contains(plan, "power-cut")
		n.mns = append(n.mns, &mn{Node: node, disk: newDisk(n.t, node.Dir, onImage)})
	}
	n.ledger = &ledger{mns: n.f.MNs, fates: map[*object]*fate{}}
	n.clients = &clients{f: n.f, ledger: n.ledger, token: n.f.Token(owner)}
	for _, m := range n.mns {
		n.start(m)
	}
	n.f.Ready(n.f.MNs...)
}

func countProcessorTime() {
	for name, who := range map[string]int{"test": unix.RUSAGE_SELF, "nodes": unix.RUSAGE_CHILDREN} {
		var usage unix.Rusage
		if unix.Getrusage(who, &usage) == nil {
			count("processor-ms:"+name, int(time.Duration(usage.Utime.Nano()+usage.Stime.Nano()).Milliseconds()))
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func pick[T any](random *rand.Rand, list []T) T { return list[random.IntN(len(list))] }

func between(random *rand.Rand, leastMS, mostMS int) time.Duration {
	return time.Duration(leastMS+random.IntN(mostMS-leastMS+1)) * time.Millisecond
}
