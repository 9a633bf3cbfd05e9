package fsm

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-federation/cairn/dataone"
)

// The cases of the specification's page on content mutability. A member is
// "PID SID obsoletes obsoletedBy", with - for none; X is unknown to the federation.
func TestTheSpecificationsSeriesCases(t *testing.T) {
	cases := [][2]string{
		1:  {"P1 S1 - P2, P2 S1 P1 -", "S1=P2"},
		2:  {"P1 S1 - -, P2 S1 - -", "S1=P2"},
		3:  {"P1 S1 - -, P2 S1 P1 -", "S1=P2"},
		4:  {"P1 S1 - P2, P2 S1 P1 P3, P3 S2 P2 -", "S1=P2 S2=P3"},
		5:  {"P1 S1 - -, P2 S1 P1 -, P3 S2 P2 -", "S1=P2 S2=P3"},
		6:  {"P1 S1 - P2, P2 S1 P1 P3, P3 - P2 -", "S1=P2"},
		7:  {"P1 S1 - P2, P2 S1 P1 P3, P3 - P2 P4, P4 S2 P3 -", "S1=P2 S2=P4"},
		8:  {"P1 S1 - P2, P2 S1 P1 X, P4 S1 X -", "S1=P4"},
		9:  {"P1 S1 - P2, P2 S1 P1 -, P4 S1 X -", "S1=P4"},
		10: {"P1 S1 - P2, P2 S1 P1 Deleted, Deleted S1 P2 P4, P4 S1 Deleted -", "S1=P4"},
		11: {"P1 S1 - P2, P2 S1 P1 Archived, Archived S1 P2 -", "S1=Archived"},
		12: {"P1 S1 - P2, P2 S1 P1 X", "S1=P2"},
		13: {"P1 S1 - -, P2 S1 P1 X", "S1=P2"},
		14: {"P1 S1 - -, P2 S1 P1 P3, P3 S2 - -", "S1=P2 S2=P3"},
		15: {"P1 S1 - P2, P2 S1 P1 -, P4 S1 X P5, P5 S2 P4 -", "S1=P4 S2=P5"},
		16: {"P1 S1 - -, P2 S1 P1 X, P4 S2 X -", "S1=P2 S2=P4"},
		17: {"P1 S1 - -, P2 S1 P1 X, P4 S1 X -", "S1=P4"},
		18: {"P1 S1 - P2, P2 S1 P1 X, P5 S1 X2 -", "S1=P5"},
		19: {"P3 S1 P2 -, P2 S1 P1 -, P1 S1 - -", "S1=P3"}, // uploaded newest first
	}
	for number := 1; number < len(cases); number++ {
		t.Run(fmt.Sprint(number), func(t *testing.T) {
			var members []Op
			for i, member := range strings.Split(cases[number][0], ", ") {
				f := strings.Split(strings.ReplaceAll(member, "-", ""), " ")
				m := metadata(f[0])
				m.SeriesID, m.Obsoletes, m.ObsoletedBy, m.DateUploaded, m.Archived = f[1], f[2], f[3], dataone.Time(1000*(i+1)), f[0] == "Archived"
				members = append(members, &Register{Meta: m})
			}
			for range 2 { // the order of arrival plays no part
				m := newMachine(t)
				for _, op := range members {
					m.do(op)
				}
				if number == 10 {
					m.do(&Delete{ID: "Deleted"})
				}
				for want := range strings.FieldsSeq(cases[number][1]) {
					m.view(func(v *View) {
						if o, err := v.Find(want[:2]); err != nil || o.Meta.Identifier != want[3:] {
							t.Errorf("want %s, got %+v, %v", want, o, err)
						}
					})
				}
				slices.Reverse(members)
			}
		})
	}
}

func checkHeads(t tester, v *View) {
	for k, value := range v.scan(names.key(), nil) {
		if s := decode[name](v, value).Series; s != nil && s.Head != v.readSeries(k.text()).Head {
			t.Fatal("the head of", k.text(), "is", s.Head, "and not", v.readSeries(k.text()).Head)
		}
	}
}

func TestTheQuickWayToAHeadAgreesWithReadingTheSeries(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := upgraded(t)
		pids := rapid.SampledFrom([]string{"", "a", "b", "c", "d", "e", "f"})
		for i := range 30 {
			meta := metadata(pids.Draw(t, "pid"))
			meta.SeriesID, meta.DateUploaded = "S", dataone.Time(10+i-rapid.IntRange(0, 3).Draw(t, "earlier"))
			link := &SetObsoletedBy{Target: Target{ID: pids.Draw(t, "old"), SerialVersion: 1}, By: pids.Draw(t, "new")}
			m.view(func(v *View) {
				if head, err := v.Find("S"); err == nil {
					meta.Obsoletes = head.Meta.Identifier
				}
			})
			if rapid.IntRange(0, 3).Draw(t, "odd") == 0 {
				meta.Obsoletes, meta.ObsoletedBy = pids.Draw(t, "obsoletes"), pids.Draw(t, "obsoletedBy")
			}
			_ = m.try(admin, rapid.SampledFrom([]Op{&Register{Meta: meta}, &Register{Meta: meta}, link, link, &Delete{ID: meta.Identifier}}).Draw(t, "op")) // many are refused
			m.view(func(v *View) { checkHeads(t, v) })
		}
	})
}

func TestAVersionWithAnEarlierDatePassesTheHeadToAnotherEnd(t *testing.T) {
	m := upgraded(t)
	for _, member := range []struct {
		pid, obsoletes string
		uploaded       dataone.Time
	}{{"other", "", 2}, {"first", "", 3}, {"second", "first", 1}} {
		meta := metadata(member.pid)
		meta.SeriesID, meta.Obsoletes, meta.DateUploaded = "S", member.obsoletes, member.uploaded
		m.do(&Register{Meta: meta})
	}
	m.view(func(v *View) {
		if head := v.name("S").Series.Head; head != "other" {
			t.Error("the head is", head)
		}
	})
}
