package model

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/testcluster"
)

// This file runs seeds in batches, round by round, with faults between the rounds.

const (
	batchSize = 100
	rounds    = 11
	workers   = 4
)

func setting(name string, otherwise int) int {
	if n, err := strconv.Atoi(os.Getenv(name)); err == nil {
		return n
	}
	return otherwise
}

func TestRandomStepsAgreeWithTheModel(t *testing.T) {
	first, count := setting("MODEL_FIRST", 1), setting("MODEL_SEEDS", 20)
	counts := &tally{counts: map[string]int{}}
	for end := first + count; first < end; {
		number := (first - 1) / batchSize
		last := min(end-1, (number+1)*batchSize)
		from := first
		t.Run(fmt.Sprintf("seeds %d to %d", from, last), func(t *testing.T) {
			t.Parallel()
			b := &batch{federation: start(t, []int{1, 1, 1, 3, 1}[number%5], 1-number%2), tally: counts, alone: count == 1}
			for seed := from; seed <= last; seed++ {
				b.players = append(b.players, &player{run: b.newRun(seed), dice: dice{random: rand.New(rand.NewPCG(uint64(seed), 0)), seed: seed}})
			}
			b.play(rand.New(rand.NewPCG(uint64(number), 2)))
		})
		first = last + 1
	}
	t.Cleanup(func() {
		for _, name := range slices.Sorted(maps.Keys(counts.counts)) {
			t.Logf("%6d  %s", counts.counts[name], name)
		}
	})
}

// A tally counts what the seeds did, and which way the nodes took where the manual allows two.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) count(format string, args ...any) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[fmt.Sprintf(format, args...)]++
}

type player struct {
	*run
	dice  dice
	ended bool
}

type batch struct {
	*federation
	*tally
	players         []*player
	alone, restored bool
}

// play draws the faults from the batch's number, so that a seed meets the same ones when it runs alone.
func (b *batch) play(random *rand.Rand) {
	backUpAfter, restoreAfter := 1+random.IntN(5), 7+random.IntN(3)
	killAfter := []int{1 + random.IntN(rounds), 1 + random.IntN(rounds)}
	for round := 1; round <= rounds; round++ {
		b.each(b.step)
		switch {
		case round == restoreAfter:
			b.restored = true
			b.strike("Kill the CNs, empty them, and restore the backup.", b.restore)
		case slices.Contains(killAfter, round):
			nodes := pick(random, b.CNs, b.CNs[:1], b.MNs[:1], b.MNs[1:], slices.Concat(b.CNs, b.MNs))
			b.strike(fmt.Sprintf("Kill %v, and start them again.", names(nodes)), func() { b.kill(nodes...) })
		default:
			b.each(func(p *player) {
				if s := p.history[len(p.history)-1].step; s.verb == embargoEnds {
					b.judge(p, p.checkStep(s, b.alone))
				}
			})
		}
		if !*onRelease && (round == backUpAfter || round == rounds-1) {
			b.strike("Export everything, empty every node, and import it.", b.move)
		}
		if round == backUpAfter {
			b.backUp()
			b.each(func(p *player) { p.note("CAIRN_TOKEN=$admin cairn backup cairn.backup") })
		}
	}
	b.SameState()
	b.each(func(p *player) {
		b.count("seeds that went to the end")
		for question, answer := range settled(p.readings) {
			b.count("gap: %s: %v", question, answer)
		}
	})
}

func names(nodes []*testcluster.Node) (list []string) {
	for _, n := range nodes {
		list = append(list, n.Name)
	}
	return list
}

func (b *batch) each(work func(*player)) {
	var working sync.WaitGroup
	turns := make(chan struct{}, workers)
	for _, p := range b.players {
		if !p.ended {
			turns <- struct{}{}
			working.Go(func() {
				work(p)
				<-turns
			})
		}
	}
	working.Wait()
}

// step leaves the end of an embargo to be checked after the round, so that it may fall in an outage.
func (b *batch) step(p *player) {
	s := p.dice.draw(p.model())
	complaints := p.take(s)
	b.count("step: %s, exit %d", s.verb, p.history[len(p.history)-1].exit)
	if len(complaints) == 0 && s.verb != embargoEnds {
		complaints = p.checkStep(s, b.alone)
	}
	b.judge(p, complaints)
}

func (b *batch) strike(what string, fault func()) {
	fault()
	b.count("fault: %s", what)
	deadline := time.Now().Add(patience)
	b.each(func(p *player) {
		p.note("# %s", what)
		time.Sleep(time.Until(p.wakeAt))
		b.judge(p, p.check(b.alone, deadline))
	})
}

// judge ends a seed that has complaints. That is no failure if a restore has only lost a grant.
func (b *batch) judge(p *player, complaints []complaint) {
	if p.ended = len(complaints) > 0; !p.ended {
		return
	}
	if b.restored && hasKind(complaints, tooClosed) && !hasKind(complaints, tooOpen) && !hasKind(complaints, wrong) {
		b.count("seeds that ended early, having less access after the restore")
		b.t.Logf("seed %d has less access after the restore:\n%s", p.seed, p.report(complaints))
		return
	}
	b.count("seeds that failed")
	b.t.Errorf("seed %d fails; `make model SEEDS=1 MODEL_FIRST=%[1]d` runs it alone:\n%s", p.seed, p.report(complaints))
}
