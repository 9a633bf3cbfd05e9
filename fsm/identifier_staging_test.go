package fsm

import (
	"errors"
	"maps"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

var ana, ben = Caller{Subject: "CN=ana"}, Caller{Subject: "CN=ben"}

// checkReservations compares the reservationCounts and the expiries with the names.
func checkReservations(t tester, v *View) {
	held, counted, due := map[string]int64{}, map[string]int64{}, len(v.firstKeys(expiries.key(), nil, 99))
	for k, value := range v.scan(names.key(), nil) {
		n := decode[name](v, value)
		if n.registered() && v.has(markKey(k.text())) {
			t.Fatal(k.text(), "is registered, and in the staged batch")
		}
		if r := n.Reservation; r != nil && v.has(expiries.at(int64(r.Expires)).str(k.text())) {
			held[r.Holder]++
			due--
		}
	}
	for k, value := range v.scan(reservationCounts.key(), nil) {
		counted[k.text()] = decode[int64](v, value)
	}
	if s := v.counters.Staging; s != nil {
		uncounted := int64(0)
		var staged []string
		for _, value := range v.scan(stagedSteps.key(), nil) {
			staged = union(staged, decode[[]string](v, value))
		}
		for _, id := range staged {
			if v.isMarked(id) && !v.storedName(id).countsAgainst(s.Holder) {
				uncounted++
			}
		}
		if uncounted != s.Added {
			t.Fatal("the staged batch adds", uncounted, "reservations, and not", s.Added)
		}
	}
	if !maps.Equal(held, counted) || due != 0 {
		t.Fatal("the reservations are", held, "but the reservationCounts", counted, "and stray expiries", due)
	}
}

func (m *machine) step(number int64, last bool, want string, ids ...string) {
	m.Helper()
	op := &ReserveStep{Attempt: "one", Number: number, IDs: ids}
	if last {
		op.Completes = &RequestID{0xff}
	}
	if result, err := m.apply(m.command(ana, op)); err != nil || result != want {
		m.Fatal("step", number, "gave", result, err)
	}
}

// holds fails unless the first letters of the holders of p, q and r are these, with a dash for none.
func (m *machine) holds(want string) {
	m.Helper()
	got := ""
	m.view(func(v *View) {
		checkReservations(m, v)
		for _, id := range []string{"p", "q", "r"} {
			got += (strings.TrimPrefix(v.name(id).holder(v.Now()), "CN=") + "-")[:1]
		}
	})
	if got != want {
		m.Fatal("the holders are", got, "and not", want)
	}
}

func TestAStagedBatchAppearsAtOnce(t *testing.T) {
	m := upgraded(t)
	m.must(m.try(ana, &Reserve{IDs: []string{"r"}}))
	m.step(0, false, "", "p", "r")
	m.must(m.try(ana, &Reserve{IDs: []string{"r"}})) // her own renewal ends nothing
	m.holds("--a")
	m.step(1, true, "", "q")
	m.holds("aaa")
	if err := m.try(ben, &Reserve{IDs: []string{"p"}}); !errors.Is(err, dataone.IdentifierNotUnique) {
		t.Fatal("another reserved a name of the batch:", err)
	}
	m.step(0, true, StartOver, "s")
	m.must(m.try(ana, &Release{ID: "p"}))
	m.must(m.try(ben, &Reserve{IDs: []string{"p"}}))
	m.reopen(m.fs)
	for range 3 {
		m.do(&Tick{})
		m.holds("baa")
	}
	m.step(0, true, StartOver, "s") // the same request
	m.pass(format1Settings().ReservationTTL)
	m.holds("---")
}

func TestAStagedBatchThatCannotFinishLeavesNothing(t *testing.T) {
	for cause, c := range map[string]struct {
		meanwhile func(*machine)
		holders   string
	}{
		"a marked name is taken": {func(m *machine) { m.must(m.try(ben, &Reserve{IDs: []string{"p"}})) }, "b--"},
		"a later name is taken":  {func(m *machine) { m.must(m.try(ben, &Reserve{IDs: []string{"q"}})) }, "-b-"},
		"the quota is too small": {func(m *machine) { m.do(&Configure{Changes: map[string]string{"max-reservations": "2"}}) }, "---"},
		"its CN is gone":         {func(m *machine) { m.pass(stagingPatience) }, "---"},
	} {
		t.Run(cause, func(t *testing.T) {
			m := upgraded(t)
			m.step(0, false, "", "p", "r")
			c.meanwhile(m)
			m.step(1, true, StartOver, "q")
			m.step(0, true, "", "s")
			m.holds(c.holders)
		})
	}
}

func TestAStagedBatchCountsInTheQuotaAtOnce(t *testing.T) {
	m := upgraded(t)
	m.do(&Configure{Changes: map[string]string{"max-reservations": "2"}})
	m.step(0, true, "", "p", "q")
	if err := m.try(ana, &Reserve{IDs: []string{"r"}}); !errors.Is(err, dataone.InsufficientResources) {
		t.Error("one more:", err)
	}
	m.must(m.try(ana, &Release{ID: "p"}))
	m.must(m.try(ana, &Reserve{IDs: []string{"q", "r"}}))
}
