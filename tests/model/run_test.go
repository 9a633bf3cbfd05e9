package model

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/testcluster"
)

// This file takes one dataset's steps, on the nodes and in the model, and tells how they differ.

type run struct {
	*federation
	seed   int
	id     string
	dir    string
	home   *testcluster.Node // where its uploads go
	tokens map[string]string
	sample *rand.Rand

	history  []taken
	readings []reading // that agree with the nodes so far
	script   []string
	wakeAt   time.Time // when an embargo passes
}

func (f *federation) newRun(seed int) *run {
	r := &run{federation: f, seed: seed, id: fmt.Sprint("doi:10.5072/model-", seed), dir: filepath.Join(f.Dir, fmt.Sprint("seed-", seed)), home: f.MNs[seed%2],
		tokens: map[string]string{admin: f.Admin}, sample: rand.New(rand.NewPCG(uint64(seed), 1)), readings: readings(nil, map[string]bool{})}
	for _, who := range users {
		r.tokens[who] = f.Token(r.subject(who))
	}
	r.must(os.Mkdir(r.dir, 0o700))
	return r
}

func (r *run) subject(who string) string {
	if who == public {
		return public
	}
	return fmt.Sprintf("CN=%s-%d", who, r.seed)
}

func (r *run) cn() *testcluster.Node { return pick(r.sample, r.CNs...) }

// model returns the first reading, which is the one that steps are drawn from.
func (r *run) model() *model { return r.readings[0].model }

// must is for failures of the test's own means. It may be called beside the test's goroutine.
func (r *run) must(err error) {
	if err != nil {
		r.t.Errorf("seed %d: %v", r.seed, err)
	}
}

func (r *run) note(format string, args ...any) {
	r.script = append(r.script, strings.TrimSpace(fmt.Sprintf(format, args...)))
}

// take takes a step, and drops the readings that expect another result.
func (r *run) take(s step) []complaint {
	known := len(r.model().versions)
	r.history = append(r.history, taken{s, r.perform(s)})
	var next []reading
	for _, old := range r.readings {
		next = append(next, readings(r.history, old.chosen)...)
	}
	r.readings = next
	complaints := r.keep(func(candidate reading) []complaint { return candidate.complaints })
	if m := r.model(); len(m.versions) > known && len(m.newest().files) < few {
		v, files := m.newest(), ""
		for _, path := range slices.Sorted(maps.Keys(v.files)) {
			files += fmt.Sprintf(", %s at %s", v.files[path].pid, path)
		}
		r.note("# Version %d has %s, %s%s.", v.number, v.metadata.pid, v.ore.pid, files)
	}
	return complaints
}

// keep drops the readings that have complaints. If all have, it drops none, and returns those of the nearest.
func (r *run) keep(judge func(reading) []complaint) (nearest []complaint) {
	var kept []reading
	for _, candidate := range r.readings {
		if complaints := judge(candidate); len(complaints) == 0 {
			kept = append(kept, candidate)
		} else if nearest == nil || distance(complaints) < distance(nearest) {
			nearest = complaints
		}
	}
	if len(kept) == 0 {
		return nearest
	}
	r.readings = kept
	return nil
}

// distance puts a reading under which nothing is too open before any other.
func distance(complaints []complaint) int {
	if hasKind(complaints, tooOpen) {
		return len(complaints) + 1<<20
	}
	return len(complaints)
}

func hasKind(complaints []complaint, k kind) bool {
	return slices.ContainsFunc(complaints, func(c complaint) bool { return c.kind == k })
}

// check compares the nodes with the model. They have until the deadline to agree, but nothing may be too open
// meanwhile, except that a client's files are as open as it made them until a CN has read its map.
func (r *run) check(thorough bool, deadline time.Time) []complaint {
	awaitsMap := r.history[len(r.history)-1].verb == upload
	for pause := 50 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		findings := r.look(thorough)
		complaints := r.keep(func(candidate reading) (all []complaint) {
			for _, f := range findings {
				all = append(all, f(candidate.model)...)
			}
			return all
		})
		if len(complaints) == 0 || hasKind(complaints, tooOpen) && !awaitsMap || time.Now().After(deadline) {
			return complaints
		}
		time.Sleep(pause)
	}
}

// checkStep gives the nodes time only where they act by themselves: on another client's map, and at an embargo's end.
func (r *run) checkStep(s step, thorough bool) []complaint {
	deadline := time.Now()
	if s.verb == embargoEnds {
		time.Sleep(time.Until(r.wakeAt))
	}
	if s.verb == embargoEnds || s.verb == upload || s.interrupted {
		deadline = time.Now().Add(patience / 4)
	}
	return r.check(thorough, deadline)
}

// report gives the steps as a script, with names in the place of PIDs, and then the complaints.
func (r *run) report(complaints []complaint) string {
	slices.SortStableFunc(complaints, func(a, b complaint) int { return int(a.kind - b.kind) })
	lines := slices.Clone(r.script)
	for _, c := range complaints[:min(len(complaints), 6)] {
		lines = append(lines, "WRONG: "+c.text)
	}
	if len(complaints) > 6 {
		lines = append(lines, fmt.Sprintf("WRONG: and %d more", len(complaints)-6))
	}
	objects := slices.Clone(r.model().objects)
	slices.SortFunc(objects, func(a, b *object) int { return len(b.pid) - len(a.pid) }) // a map's PID may hold its metadata's
	var names []string
	for _, o := range objects {
		names = append(names, o.pid, "$"+o.name)
	}
	return strings.NewReplacer(names...).Replace(strings.Join(lines, "\n"))
}
