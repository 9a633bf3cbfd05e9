package fsm

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// checkLog compares a total with a walk over every event.
func checkLog(t *rapid.T, v *View, callers []Caller, nodes []string) {
	pick := func(list ...string) string { return rapid.SampledFrom(list).Draw(t, "filter") }
	caller := rapid.SampledFrom(callers).Draw(t, "caller")
	f := LogFilter{Event: pick("", "", terms.EventRead), Node: pick(append(nodes, "", "")...), IDPrefix: pick("", "", "", "1")}
	visible, want := v.censor(v.principal(caller)), 0
	for _, value := range v.scan(events.key(), nil) {
		if e := decode[Event](v, value); f.matches(&e) && visible(&e) {
			want++
		}
	}
	v.pages.Purge()
	if log, err := v.Log(t.Context(), caller, f); err != nil || log.Total != want {
		t.Fatalf("%+v sees %+v, %v by %+v; there are %d", caller, log, err, f, want)
	}
}

func TestTheLogsTotalFollowsChangesOfAccess(t *testing.T) {
	crowd := []string{"CN=lab"}
	for i := range 200 {
		crowd = append(crowd, fmt.Sprint("CN=", i))
	}
	rapid.Check(t, func(t *rapid.T) {
		m := upgraded(t)
		m.must(m.try(Caller{Subject: "x", Role: MemberNode}, &Enrol{Document: nodeDocument("x"), Free: 1 << 40}))
		m.must(m.try(admin, &Configure{Changes: map[string]string{"event-retention": "1h"}}))
		for i := range 60 {
			pid := fmt.Sprint(rapid.IntRange(0, 4).Draw(t, "pid"))
			target := Target{ID: pid}
			m.view(func(v *View) {
				if o := v.Object(pid); o != nil {
					target.SerialVersion = o.Meta.SerialVersion
				}
			})
			readers := rapid.SampledFrom([][]string{{"public"}, {"CN=lab"}, {"CN=other"}, crowd}).Draw(t, "readers")
			share := &SetAccess{Target: target, Policy: readBy(readers...)}
			reads := &Record{Node: "x", Spool: fmt.Sprint(i), Events: slices.Repeat([]Event{{Name: terms.EventRead, Identifier: pid, Time: m.now}}, 3)}
			m.current.counters.LastEvent += bucketRows / 4 // so that few events fill many buckets
			if op := rapid.SampledFrom([]Op{&Register{Meta: metadata(pid)}, share, share, reads, reads, nil}).Draw(t, "op"); op != nil {
				_ = m.try(admin, op) // many are refused
			} else {
				m.pass(rapid.SampledFrom([]time.Duration{0, 25 * time.Minute}).Draw(t, "time"))
			}
			m.view(func(v *View) {
				checkLog(t, v, []Caller{admin, {}, {Subject: "CN=owner"}, {Subject: "CN=lab"}, {Subject: "x", Role: MemberNode}}, []string{"x"})
			})
		}
	})
}

func TestAnyLogKeepsItsCountsAndItsHeads(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := upgraded(t)
		for range 150 {
			_, _ = m.apply(m.drawNext(func(n int) int { return rapid.IntRange(0, n-1).Draw(t, "draw") }, 2)) // many are refused
		}
		m.pass(0)
		m.view(func(v *View) {
			callers := []Caller{admin, {}}
			for o := range v.Objects("") {
				callers = append(callers, Caller{Subject: v.Normal(o.Meta.RightsHolder)})
			}
			for range 10 {
				checkLog(t, v, callers, nil)
			}
			checkHeads(t, v)
		})
	})
}

// counting is a reader that counts the rows that it scans.
type counting struct {
	kv.Reader
	rows int
}

func (c *counting) Scan(lower, upper []byte, visit func(key, value []byte) bool) error {
	return c.Reader.Scan(lower, upper, func(key, value []byte) bool {
		c.rows++
		return visit(key, value)
	})
}

func TestTheLogsFirstPageReadsFewEvents(t *testing.T) {
	const reads = 20 * bucketRows
	m := upgraded(t)
	m.do(&Register{Meta: metadata("a")})
	m.must(m.try(admin, &Record{Node: "x", Events: slices.Repeat([]Event{{Name: terms.EventRead, Identifier: "a", Time: m.now}}, reads)}))
	m.view(func(v *View) {
		db := &counting{Reader: v.db}
		v.db = db
		log, err := v.Log(t.Context(), Caller{Subject: "CN=owner"}, LogFilter{Page: Page{Count: 10}, Event: terms.EventRead})
		if err != nil || log.Total != reads || db.rows > 2*bucketRows {
			t.Errorf("%d rows were read for a total of %d: %v", db.rows, log.Total, err)
		}
	})
}
