package fsm

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

const lake, lakeTwin = "doi:10.5072/Lake", "https://doi.org/10.5072/lAKE"

func inSeries(pid, sid string) dataone.SystemMetadata {
	m := metadata(pid)
	m.SeriesID = sid
	return m
}

// takings are the ways in which a user takes a name.
var takings = map[string]func(id string) Op{
	"a reservation": func(id string) Op { return &Reserve{IDs: []string{id}} },
	"a batch":       func(id string) Op { return &Reserve{IDs: []string{"with-" + id, id}} },
	"a minted name": func(id string) Op { return &Mint{Prefix: id, Reserve: true} },
	"a draft":       func(id string) Op { return &SaveDraft{Meta: metadata(id), Run: "run"} },
	"an object":     func(id string) Op { return &Create{Meta: metadata(id), Run: "run"} },
	"a series":      func(id string) Op { return &Create{Meta: inSeries("in-"+id, id), Run: "run"} },
}

func onNode(c Caller) Caller {
	c.Via = "a"
	return c
}

func (m *machine) wantTaken(what string, c Caller, op Op) {
	m.Helper()
	if err := m.try(c, op); !errors.Is(err, dataone.IdentifierNotUnique) || strings.Contains(err.Error(), lake) {
		m.Fatal(what, "gave", err)
	}
}

func TestADOIIsUniqueWhateverItsCase(t *testing.T) {
	m := newDatasetMachine(t)
	for first, take := range takings {
		suffix := strings.ReplaceAll(first, " ", "-")
		m.must(m.try(onNode(ana), take(lake+suffix)))
		for second, takeAgain := range takings {
			m.wantTaken(second+" after "+first, onNode(ben), takeAgain(lakeTwin+suffix))
			m.wantTaken(second+" after her own "+first, onNode(ana), takeAgain(lakeTwin+suffix))
		}
	}
	m.wantTaken("twins in one batch", ana, &Reserve{IDs: []string{lake, lakeTwin}})
	m.wantTaken("a PID and its series", onNode(ana), &Create{Meta: inSeries(lake, lakeTwin), Run: "run"})
	m.must(m.try(ana, &Reserve{IDs: []string{"Lake", "lake", "doi:10.5072/É", "doi:10.5072/é", lake}}))
	m.must(m.try(ana, &Release{ID: lake}))
	m.must(m.try(ben, &Reserve{IDs: []string{lakeTwin}}))
	m.pass(format1Settings().ReservationTTL)
	m.must(m.try(onNode(ana), takings["an object"](lake)))
	m.do(&Delete{ID: lake})
	m.wantTaken("the twin of a deleted object", ben, &Reserve{IDs: []string{lakeTwin}})
	atCN := metadata(lakeTwin)
	atCN.AuthoritativeMemberNode = ""
	m.wantTaken("an upload to a CN", admin, &Register{Meta: atCN})
}

func TestAStagedBatchMakesNoTwins(t *testing.T) {
	m := upgraded(t)
	m.step(0, false, "", lake)
	m.step(1, true, StartOver, lakeTwin)
	m.step(0, false, "", lake)
	m.must(m.try(ben, &Reserve{IDs: []string{lakeTwin}}))
	m.step(1, true, StartOver, "q")
	m.step(0, true, StartOver, lake)
	m.must(m.try(ben, &Release{ID: lakeTwin}))
	m.step(0, true, "", lake)
	for range 3 {
		m.wantTaken("the twin of a name in the batch", ben, &Reserve{IDs: []string{lakeTwin}})
		m.do(&Tick{})
	}
}

func (m *machine) wantTwins(want string) {
	m.Helper()
	m.view(func(v *View) {
		if got := fmt.Sprint(v.Twins(9)); got != want {
			m.Fatal("the twins are", got, "and not", want)
		}
	})
}

func TestTwinsFromBeforeTheUpgradeStayAndAreListed(t *testing.T) {
	m := newMachine(t)
	m.do(Upgrade(2))
	m.report(Enrol{Run: "run"})
	m.must(m.try(onNode(ana), takings["a series"](lake)))
	m.must(m.try(ben, &Reserve{IDs: []string{lakeTwin, "10.5072/alone", "DOI:10.5072/other"}}))
	m.step(0, true, "", "doi:10.5072/staged")
	m.do(Upgrade(3))
	m.wantTwins(fmt.Sprint([][]string{{lake, lakeTwin}}))
	for _, id := range []string{"10.5072/lake", "doi:10.5072/alone", "doi:10.5072/other", "doi:10.5072/STAGED"} {
		m.wantTaken(id, ben, &Reserve{IDs: []string{id}})
	}
	m.must(m.try(ben, &Reserve{IDs: []string{lakeTwin}}))
	m.must(m.try(onNode(ben), takings["an object"](lakeTwin)))
	owner := onNode(Caller{Subject: "CN=owner"})
	m.must(m.try(owner, &Create{Meta: inSeries("next", lake), Updates: lake, Run: "run"}))
}

func TestAnObjectThatANodeHasAlreadyIsRegisteredEvenAsATwin(t *testing.T) {
	m := newDatasetMachine(t)
	m.must(m.try(onNode(ana), takings["an object"](lake)))
	m.do(&Synchronize{Node: "a", Meta: metadata(lakeTwin)})
	m.do(&Register{Meta: inSeries("p", "10.5072/lake")})
	m.wantTwins(fmt.Sprint([][]string{{lake, lakeTwin, "10.5072/lake"}}))
}

func TestAPastedDOITellsNoMoreThanTheExactRoutes(t *testing.T) {
	m, owner := newDatasetMachine(t), Caller{Subject: "CN=owner"}
	for _, id := range []string{lake, "doi:10.5072/Twin", "doi:10.5072/tWin", "doi:10.5072/Gone", "doi:10.5072/gone"} {
		m.do(&Register{Meta: metadata(id)})
	}
	m.do(&Delete{ID: "doi:10.5072/gone"})
	m.must(m.try(ana, &Reserve{IDs: []string{"doi:10.5072/Held"}}))
	for _, c := range []struct {
		caller         Caller
		readings, want string
	}{
		{owner, lakeTwin, lake}, {ben, lakeTwin, ""}, {Caller{}, "doi:10.5072/lake", ""}, {ben, "10.5072/Lake", lake},
		{ana, "10.5072/held", "doi:10.5072/Held"}, {ben, "10.5072/Held", ""},
		{owner, "doi:10.5072/tWin", "doi:10.5072/tWin"}, {owner, "10.5072/Twin", "doi:10.5072/Twin"},
		{owner, "10.5072/twin", "doi:10.5072/Twin doi:10.5072/tWin"},
		{owner, "doi:10.5072/gone", ""}, {owner, "10.5072/gone", ""}, {owner, "missing " + lake, lake},
	} {
		m.view(func(v *View) {
			if got := strings.Join(v.IdentifyPasted(c.caller, strings.Fields(c.readings)), " "); got != c.want {
				t.Errorf("for %q, %s is %q and not %q", c.caller.Subject, c.readings, got, c.want)
			}
		})
	}
}
