package fsm

import (
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

const month = 30 * 24 * time.Hour

func inNewestFormat(t *testing.T) *machine {
	m := newMachine(t)
	m.do(Upgrade(NewestFormat()))
	return m
}

// setClock has the machine's clock jump back, and the log's time follow it.
func (m *machine) setClock(to dataone.Time) {
	m.now = to
	m.do(&Rewind{To: to})
}

// live lets time pass with the ticks that a leader would propose.
func (m *machine) live(d time.Duration) {
	for end := m.now.Add(d); m.now < end; m.now = m.now.Add(time.Second) {
		var due bool
		if m.view(func(v *View) { due = v.Due(m.now) }); due {
			m.do(&Tick{})
		}
	}
}

func wantToken(t *testing.T, m *machine, what string, issued dataone.Time, works bool) {
	t.Helper()
	m.view(func(v *View) {
		if err := v.CheckCaller(Caller{Subject: "CN=owner", IssuedAt: issued}); (err == nil) != works {
			t.Errorf("%s: %v", what, err)
		}
	})
}

func TestARevocationUnderAClockThatWasAheadSparesNewTokens(t *testing.T) {
	m := inNewestFormat(t)
	before := m.now
	m.pass(month)
	m.do(&Revoke{Subject: "CN=owner"})
	m.setClock(before.Add(time.Minute))
	wantToken(t, m, "a token from before", before, false)
	m.live(5 * time.Minute)
	issued := m.now
	wantToken(t, m, "a new token", issued, true)
	m.reopen(m.fs)
	wantToken(t, m, "that token after a restart", issued, true)
	m.do(&Revoke{Subject: "CN=owner"})
	wantToken(t, m, "that token after another revocation", issued, false)
	wantToken(t, m, "one more", m.now+1, true)
}

func TestAClockThatIsBehindRevivesNoToken(t *testing.T) {
	m := inNewestFormat(t)
	issued := m.now
	m.pass(time.Hour)
	truly := m.now
	for _, revokedFirst := range []bool{false, true} { // the second round finds the first one's revocation
		m.setClock(truly.Add(-month))
		if !revokedFirst {
			m.do(&Revoke{Subject: "CN=owner"})
		}
		m.live(time.Minute)
		wantToken(t, m, "while the clock is behind", issued, false)
		m.now = truly.Add(time.Hour)
		m.live(time.Minute)
		wantToken(t, m, "once it is corrected", issued, false)
		wantToken(t, m, "a new token", m.now, true)
	}
}

func TestARewindLeavesNothingWaitingInTheFuture(t *testing.T) {
	m := inNewestFormat(t)
	truly := m.now.Add(time.Minute)
	m.pass(month)
	for _, id := range []string{"a", "b"} {
		m.must(m.try(Caller{Subject: id, Role: MemberNode}, &Enrol{Document: nodeDocument(id), Free: 1 << 40}))
	}
	m.do(&Register{Meta: metadata("x")})
	m.do(&ReportReplica{PID: "x", Node: "b", Status: dataone.Failed})
	signedIn := Caller{Subject: "CN=owner", Session: "s"}
	person := dataone.Person{GivenNames: []string{"Test"}, FamilyName: "Account"}
	m.must(m.try(Caller{Subject: "CN=owner"}, &BeginSession{ID: "s", Expires: m.now.Add(time.Hour), Person: person}))

	m.setClock(truly)
	m.live(10 * time.Second)
	m.view(func(v *View) {
		if v.Now() > m.now {
			t.Errorf("the log's time is %s", v.Now())
		}
		if c := v.Object("x").Copy("b"); c.Status != dataone.Queued {
			t.Errorf("the failed transfer is not tried again: %+v", c)
		}
		if due := v.Tasks("a", Audits, Task{}, 1); len(due) != 1 || due[0].Time != 0 {
			t.Errorf("the copy that was verified in the future is not audited: %v", due)
		}
		if v.CheckCaller(signedIn) == nil {
			t.Error("a session from the future goes on")
		}
	})
}
