package fsm

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// lastHour begins the last hour of November 2023.
var lastHour = dataone.TimeOf(time.Date(2023, time.November, 30, 23, 0, 0, 0, time.UTC))

// visit records requests, each in a command of its own. One is written as the time since lastHour, the user, the action
// and the object. A user is a subject, or an address and an agent.
func (m *machine) visit(requests string) {
	m.now = max(m.now, lastHour.Add(3*time.Hour))
	for request := range strings.SplitSeq(requests, ",") {
		words := strings.Fields(request)
		since, err := time.ParseDuration(words[0])
		m.must(err)
		e := Event{Time: lastHour.Add(since), Name: words[2], Identifier: words[3], Visit: &Visit{Agent: usage.Browser}}
		if e.Address, e.UserAgent, _ = strings.Cut(words[1], "/"); strings.HasPrefix(e.Address, "CN=") {
			e.Subject = e.Address
		}
		if agent, found := map[string]usage.Agent{"curl": usage.Script, "bot": usage.Uncounted}[e.UserAgent]; found {
			e.Visit.Agent = agent
		}
		if e.Name == terms.PartRange || e.Name == terms.PartOfZip {
			e.Name, e.Visit.Part = terms.EventRead, e.Name
		}
		m.must(m.try(admin, &Record{Node: fmt.Sprint("node", m.requests%2), Spool: fmt.Sprint(m.requests), Events: []Event{e}}))
	}
}

// counted gives each month's views and downloads, as unique/total.
func (m *machine) counted(id string) string {
	var months []string
	m.view(func(v *View) {
		sum := v.NewUsageSum(admin)
		sum.Take(id)
		for _, month := range sum.Report().Months {
			views, downloads := month.Views(), month.Downloads()
			text := fmt.Sprintf("%s %d/%d %d/%d", month.Month, views.Unique, views.Total, downloads.Unique, downloads.Total)
			if month.Machine.Views.Total > 0 {
				text += fmt.Sprint(" machine ", month.Machine.Views.Total)
			}
			months = append(months, text)
		}
	})
	return strings.Join(months, ", ")
}

func (m *machine) wantCounted(what, id, want string) {
	m.Helper()
	if got := m.counted(id); got != want {
		m.Fatal(fmt.Sprintf("%s: counted %q, not %q", what, got, want))
	}
}

func (m *machine) register(pid, obsoletes string) {
	meta := metadata(pid)
	meta.FormatID, meta.Submitter, meta.Obsoletes = formatFor(pid), "CN=owner", obsoletes
	m.must(m.try(admin, &Register{Meta: meta}))
}

func TestCOUNTERsRules(t *testing.T) {
	m := newDatasetMachine(t)
	for i, row := range []struct{ rule, requests, want string }{
		{"a download is a view too", "0s x read a#", "2023-11 1/1 1/1"},
		{"metadata is only viewed", "0s x view eml#, 1s x read eml#", "2023-11 1/2 0/0"},
		{"reading a map is no use", "0s x read map#", ""},
		{"an hour's files are one unique download", "0s x read a#, 1s x read b#, 59m x read a#", "2023-11 1/3 1/3"},
		{"a view comes before a download", "0s x view eml#, 5s x read a#", "2023-11 1/2 1/1"},
		{"a double click", "0s x read a#, 30s x read a#", "2023-11 1/1 1/1"},
		{"two clicks", "0s x read a#, 31s x read a#", "2023-11 1/2 1/2"},
		{"a run of clicks", "0s x read a#, 20s x read a#, 40s x read a#", "2023-11 1/1 1/1"},
		{"clicks that arrive out of order", "20s x read a#, 5m x read a#, 0s x read a#", "2023-11 1/2 1/2"},
		{"a double click across hours", "59m50s x read a#, 60m10s x read a#", "2023-11 1/1 1/1"},
		{"the same, out of order", "60m10s x read a#, 59m50s x read a#", "2023-12 1/1 1/1"},
		{"another hour and month", "59m x read a#, 61m x read a#", "2023-11 1/1 1/1, 2023-12 1/1 1/1"},
		{"the public differ by address and agent", "0s x/1 read a#, 0s x/2 read a#, 0s y/1 read a#", "2023-11 3/3 3/3"},
		{"a login is one user anywhere", "0s CN=x/1 read a#, 1m CN=x/2 read a#", "2023-11 1/2 1/2"},
		{"scripts are apart", "0s x/curl read a#, 0s x read a#", "2023-11 2/2 2/2 machine 1"},
		{"robots are left out", "0s x/bot read a#, 0s x/bot view eml#", ""},
		{"refusals and system metadata are left out", "0s x read_refused a#, 0s x read_metadata a#", ""},
		{"a zip is one download", "0s x in-zip a#, 1m x in-zip b#, 2m x in-zip eml#, 2m x zip eml#", "2023-11 1/1 1/1"},
		{"a resumed download", "50m x read a#, 55m x range a#, 70m x range a#", "2023-11 1/1 1/1"},
		{"a range alone", "0s x range a#", "2023-11 1/1 1/1"},
		{"a 304", "0s x download a#, 1s x read a#, 1m x download a#", "2023-11 1/2 1/2"},
	} {
		name := fmt.Sprint(i)
		m.publish(name, readBy("public"), "a"+name, "b"+name)
		m.visit(strings.ReplaceAll(row.requests, "#", name))
		if got := m.counted("eml" + name); got != row.want {
			t.Errorf("%s: counted %q, not %q", row.rule, got, row.want)
		}
	}
}

func TestCountsFollowTheirRecord(t *testing.T) {
	m := newMachine(t)
	m.do(&Begin{Epoch: "first", Settings: format1Settings()})
	m.do(Upgrade(2))
	m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a"), Run: "run"}))
	for _, pid := range []string{"eml1", "map1", "a", "b"} {
		m.register(pid, "")
		read := Event{Name: terms.EventRead, Identifier: pid}
		m.must(m.try(admin, &Record{Node: "a", Spool: pid, Events: []Event{read, read}}))
	}
	if m.try(admin, &Record{Node: "a", Events: []Event{{Visit: &Visit{}}}}) == nil {
		t.Error("format 2 took a classified event")
	}
	m.do(Upgrade(3))
	m.visit("0s x view eml1, 0s x read a, 0s x read b")
	m.wantCounted("loose metadata", "eml1", "earlier 2/2 0/0, 2023-11 1/1 0/0")

	m.do(&Adopt{PID: "map1", Metadata: "eml1", Files: []Entry{{ID: "a"}, {ID: "b"}}})
	m.visit("5m x read a")
	m.wantCounted("a map that is read late", "eml1", "earlier 2/6 2/4, 2023-11 1/4 1/3")

	m.publish("2", dataone.AccessPolicy{}, "c")
	m.visit("0s y read c")
	m.must(m.try(admin, &SetObsoletedBy{Target: Target{"eml1", 1}, By: "eml2"}))
	const joined = "earlier 2/6 2/4, 2023-11 2/5 2/4"
	m.wantCounted("the earlier of joined records", "eml1", joined)
	m.wantCounted("the later of them", "eml2", joined)

	m.pass(10_000 * time.Hour)
	m.wantCounted("after the events expired", "eml2", joined)
	m.view(func(v *View) {
		if own := v.UsageOfObject(v.Object("a")); own != (ObjectUsage{Downloads: 4}) {
			t.Errorf("the file has %+v", own)
		}
	})
}

func TestWhoDidWhatIsForgotten(t *testing.T) {
	for name, wait := range map[string]func(*machine){
		"after a day": func(m *machine) { m.pass(visitMemory) },
		"with the events": func(m *machine) {
			m.do(&Configure{Changes: map[string]string{"event-retention": "2h"}})
			m.pass(2 * time.Hour)
		},
		"when the clock is put back": func(m *machine) {
			m.now = m.now.Add(-time.Hour)
			m.do(&Rewind{To: m.now})
			m.pass(0)
		},
	} {
		m := newDatasetMachine(t)
		m.publish("1", readBy("public"), "a")
		m.visit("0s x read a, 1h x view eml1")
		remembers := func() (some bool) {
			m.view(func(v *View) {
				some = len(v.firstKeys(visits.key(), nil, 1))+len(v.firstKeys(visitHours.key(), nil, 1)) > 0
			})
			return some
		}
		m.pass(time.Minute)
		before := remembers()
		if wait(m); !before || remembers() {
			t.Errorf("%s: there were marks: %t; there still are: %t", name, before, remembers())
		}
	}
}
