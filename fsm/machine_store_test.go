package fsm

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"
	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/kv"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestMain(m *testing.M) {
	flag.Parse()
	checks := "40"
	if testenv.Brief() { // `make test-release-go` runs them all
		checks = "5"
	}
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": checks, "rapid.nofailfile": "true"} {
		if flag.Set(name, value) != nil {
			os.Exit(2)
		}
	}
	os.Exit(m.Run())
}

// headStart returns commands that bring a machine to format 2 or 3, with the drafts of a dataset. Few logs
// that are drawn get so far by themselves. For any other number it returns none.
func headStart(m *machine, format int) (start [][]byte) {
	if format != 2 && format != 3 {
		return nil
	}
	start = [][]byte{
		m.command(cn, &Begin{Epoch: "first", Settings: format1Settings()}),
		m.command(cn, Upgrade(byte(format))),
		m.command(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a"), Run: "run"}),
		m.command(admin, &Configure{Changes: map[string]string{"doi-prefix": "10.1234"}}),
	}
	for _, pid := range []string{"eml", "map"} {
		draft := &SaveDraft{Meta: metadata(pid), Run: "run"}
		draft.Meta.FormatID = formatFor(pid)
		start = append(start, m.command(Caller{Subject: "CN=owner", Via: "a"}, draft))
	}
	return start
}

// One machine runs straight through. The other crashes, restarts and is rebuilt
// from snapshots, and applies entries in batches. Most logs raise the format on the way.
func TestTheSameLogGivesTheSameState(t *testing.T) {
	obeyed := map[byte]bool{}
	neverObeyed := func() (ops []reflect.Type) {
		for number, row := range commands[1:] {
			if row.op != nil && !obeyed[byte(number+1)] {
				ops = append(ops, reflect.TypeOf(row.op))
			}
		}
		return ops
	}
	rapid.Check(t, givesTheSameState(obeyed, nil))
	if testenv.Brief() {
		return
	}
	if rare := neverObeyed(); len(rare) > 0 {
		rapid.Check(t, givesTheSameState(obeyed, rare))
	}
	for _, op := range neverObeyed() {
		t.Errorf("no %v that was drawn took effect", op)
	}
}

// givesTheSameState notes the commands that take effect. Some need a rare state, so the favoured ones are drawn often.
func givesTheSameState(obeyed map[byte]bool, favoured []reflect.Type) func(*rapid.T) {
	return func(t *rapid.T) {
		straight, shaken := newMachine(t), newMachine(t)
		type entry struct {
			at      dataone.Time
			command []byte
		}
		log := []entry{{}}
		catchUp := func() {
			for i := shaken.AppliedIndex() + 1; i < uint64(len(log)); i++ {
				_, err := shaken.Apply(i, int64(log[i].at), [][]byte{log[i].command})
				shaken.must(err)
			}
			shaken.must(shaken.Commit())
		}
		below := chooser(t)
		start := headStart(straight, below(5))
		for step := range 250 {
			var before map[string]*Object
			straight.view(func(v *View) { before = objects(v) })
			command := straight.drawNext(below, NewestFormat())
			if step < len(start) {
				command = start[step]
			} else if len(favoured) > 0 && below(3) == 0 {
				straight.view(func(v *View) {
					command = straight.command(drawers[favoured[below(len(favoured))]].draw(draw{v, below}))
				})
			}
			if _, refusal := straight.apply(command); refusal == nil { // a refusal is a result like any other
				obeyed[command[1]] = true
			}
			log = append(log, entry{straight.now, command})
			straight.view(func(v *View) { checkInvariants(t, v, before) })
			switch below(90) {
			case 10, 11, 12:
				catchUp()
			case 20:
				shaken.must(shaken.Flush())
			case 30:
				shaken.reopen(shaken.fs.CrashClone(vfs.CrashCloneCfg{}))
			case 40:
				install, err := shaken.Import(bytes.NewReader(exported(straight)))
				shaken.must(errors.Join(err, install()))
				if shaken.reopen(shaken.fs.CrashClone(vfs.CrashCloneCfg{})); shaken.AppliedIndex() != straight.index {
					t.Fatal("an installed snapshot did not survive a power cut")
				}
			}
		}
		if catchUp(); straight.digest() != shaken.digest() {
			t.Fatal("the states differ")
		}
	}
}

func objects(v *View) map[string]*Object {
	all := map[string]*Object{}
	for k := range v.scan(names.key(), nil) {
		if o := v.Object(k.text()); o != nil {
			all[k.text()] = o
		}
	}
	return all
}

func checkInvariants(t *rapid.T, v *View, before map[string]*Object) {
	var health [3]int64
	queued, copies := 0, map[string]int64{}
	checkDecoded(t, v)
	after := objects(v)
	for pid, o := range after {
		if !o.Deleted {
			health[o.Health]++
		}
		for _, c := range o.Copies {
			if queued++; !v.has(workKey(pid, &c)) {
				t.Fatalf("the copy of %s on %s is in no queue", pid, c.Node)
			}
			if c.Status == dataone.Completed {
				copies[c.Node]++
			}
		}
	}
	for pid, old := range before {
		o := after[pid]
		if o == nil || o.Meta.DateUploaded != old.Meta.DateUploaded || old.Deleted && !o.Deleted {
			t.Fatalf("%s came to name something else", pid)
		}
		keptByCNs := o.Original != "" // a conversion that no node wants any more
		if !o.Deleted && !keptByCNs && len(o.Dropping) > len(old.Dropping) && !slices.ContainsFunc(o.Copies, func(c Copy) bool { return c.Status == dataone.Completed }) {
			t.Fatalf("bytes of %s are dropped though no good copy is left: %+v", pid, old.Copies)
		}
	}
	for pid := range after {
		checkResolve(t, v, pid)
	}
	list, err := v.ListObjects(t.Context(), admin, ObjectFilter{Page: Page{Count: 9}})
	if err != nil || health != v.counters.Health || int64(list.Total) != v.Health().Objects || queued != len(v.firstKeys(work.key(), nil, 99)) {
		t.Fatalf("an index disagrees with the objects: %v, %v, %+v, %v", health, v.counters.Health, list, err)
	}
	checkCensus(t, v, after)
	checkReservations(t, v)
	checkWaits(t, v, after)
	checkUses(t, v)
	checkDatasets(t, v, after)
	for _, n := range v.Nodes() {
		if id := n.Identifier(); v.Usage(id).Copies != copies[id] {
			t.Fatalf("%s is said to have %d copies, not %d", id, v.Usage(id).Copies, copies[id])
		}
	}
}

func exported(m *machine) []byte {
	r, size, err := m.Export()
	m.must(err)
	data, err := io.ReadAll(r)
	if m.must(errors.Join(err, r.Close())); int64(len(data)) != size {
		m.Fatal("the export has", len(data), "bytes, not the promised", size)
	}
	return data
}

func TestADamagedSnapshotChangesNothing(t *testing.T) {
	source, target := newMachine(t), newMachine(t)
	source.do(&Register{Meta: metadata("x")})
	source.do(&Tick{})
	target.do(&Tick{})
	whole, before := exported(source), target.digest()
	for at := 0; at < len(whole); at += 257 {
		flipped := bytes.Clone(whole)
		flipped[at] ^= 1
		for _, damaged := range [][]byte{whole[:at], flipped} {
			if _, err := target.Import(bytes.NewReader(damaged)); err == nil || !strings.Contains(err.Error(), "cut short, damaged") {
				t.Fatalf("damage at byte %d: %v", at, err)
			}
		}
	}
	if left, _ := target.fs.List("/state"); target.digest() != before || len(left) != 1 {
		t.Error("the state changed, or files were left:", left)
	}
}

func TestARetryGetsTheFirstResultUntilItIsForgotten(t *testing.T) {
	m := newMachine(t)
	command := m.command(admin, &Register{Meta: metadata("x")})
	for _, pause := range []time.Duration{0, 0, 24 * time.Hour} { // one leap of the clock forgets nothing
		m.pass(pause)
		if _, err := m.apply(command); err != nil {
			t.Fatalf("after %s: %v", pause, err)
		}
	}
	m.pass(resultLife)
	if _, err := m.apply(command); !errors.Is(err, dataone.IdentifierNotUnique) {
		t.Errorf("after the result's life: %v", err)
	}
}

func TestACrashLeavesLittleToReplay(t *testing.T) {
	m := newMachine(t)
	for range kv.ReplayLimit {
		m.do(&Mint{Random: "x"})
	}
	testenv.Await(t, "the entries to be flushed", time.Minute, func() bool {
		after, err := Open(m.fs.CrashClone(vfs.CrashCloneCfg{}), "/state", hclog.NewNullLogger())
		m.must(err)
		durable := after.AppliedIndex()
		m.must(after.Close())
		return durable == kv.ReplayLimit
	})
}

func TestTheLogsTimeNeverRunsBackwards(t *testing.T) {
	m, holder := newMachine(t), Caller{Subject: "CN=holder"}
	m.must(m.try(holder, &Reserve{IDs: []string{"x"}}))
	m.now = m.now.Add(DefaultSettings().ReservationTTL)
	m.do(&Mark{Name: "no tick, which would remove it"})
	m.now = m.now.Add(-time.Hour)
	m.must(m.try(Caller{Subject: "CN=next"}, &Reserve{IDs: []string{"x"}}))
}

func TestAnAbandonedCreateNeverHappens(t *testing.T) {
	m, node := newMachine(t), Caller{Subject: "a", Role: MemberNode}
	m.must(m.try(node, &Enrol{Document: nodeDocument("a")}))
	m.must(m.try(node, &Abandon{Attempt: "late"}))
	if err := m.try(Caller{Subject: "CN=owner", Via: "a"}, &Create{Meta: metadata("x"), Attempt: "late"}); !errors.Is(err, dataone.InvalidRequest) {
		t.Errorf("got %v", err)
	}
}

func TestUnreadableCommandsAreErrorsButOddTextIsNot(t *testing.T) {
	good := Encode(RequestID{}, admin, &Release{ID: "x"})
	for name, command := range map[string][]byte{
		"a newer format": append([]byte{NewestFormat() + 1}, good[1:]...), "an unknown op": append([]byte{Format, 200}, good[2:]...),
		"an unknown field": append(good[:len(good)-4:len(good)-4], 0xa1, 9, 1), "cut": good[:len(good)-1],
	} {
		if _, err := newMachine(t).Apply(1, 1, [][]byte{command}); err == nil {
			t.Errorf("%s was applied", name)
		}
	}
	if err := newMachine(t).try(Caller{Subject: "\xff"}, &Reserve{IDs: []string{"\xff\x00"}}); !errors.Is(err, dataone.InvalidRequest) {
		t.Errorf("bytes that are not UTF-8: %v", err)
	}
}
