package fsm

import (
	"strings"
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
	m.do(&Revoke{Subject: "CN=owner", Witnessed: before.Add(time.Second)})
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

func TestATokenFromAClockThatWasAheadStaysRevoked(t *testing.T) {
	m := inNewestFormat(t)
	truly := m.now
	m.pass(time.Hour)
	issued := m.now
	m.pass(time.Minute)
	m.do(&Revoke{Subject: "CN=owner", Witnessed: truly.Add(time.Minute)})
	m.setClock(truly.Add(2 * time.Minute))
	m.live(time.Minute)
	wantToken(t, m, "a new token", m.now, true)
	m.live(2 * time.Hour)
	wantToken(t, m, "the revoked token, once its time has come", issued, false)
}

func TestAClockThatFallsBackIntoUsedTimeRevivesNoToken(t *testing.T) {
	m := inNewestFormat(t)
	for range 20 {
		m.pass(10 * time.Second)
	}
	issued := m.now
	m.pass(10 * time.Second)
	m.do(&Revoke{Subject: "CN=owner"})
	m.setClock(issued.Add(-time.Minute))
	m.live(5 * time.Minute)
	wantToken(t, m, "the revoked token", issued, false)
}

func TestFewLeapsAreRemembered(t *testing.T) {
	m := inNewestFormat(t)
	for range 100 {
		m.pass(time.Hour)
	}
	m.view(func(v *View) {
		if len(v.counters.Leaps) != 2 { // the founding, and the last
			t.Error(v.counters.Leaps)
		}
	})
}

func TestAnEventFromTheFutureHoldsUpNoOther(t *testing.T) {
	m := inNewestFormat(t)
	m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a"), Free: 1 << 40}))
	truly := m.now
	m.pass(120 * month)
	m.do(&Register{Meta: metadata("ahead")})
	m.setClock(truly.Add(time.Minute))
	m.do(&Register{Meta: metadata("today")})
	m.pass(2 * DefaultSettings().EventRetention)
	m.view(func(v *View) {
		for _, value := range v.scan(events.key(), nil) {
			if e := decode[Event](v, value); e.Identifier == "today" {
				t.Errorf("an event of %s is kept at %s", e.Time, m.now)
			}
		}
	})
}

func TestASecondWrongClockSparesNewTokensToo(t *testing.T) {
	m := inNewestFormat(t)
	began := m.now
	m.pass(month)
	m.setClock(began.Add(time.Minute))
	m.live(time.Minute)
	truly := m.now
	m.pass(10 * time.Minute)
	underWrongClock := m.now
	m.do(&Revoke{Subject: "CN=owner", Witnessed: truly.Add(time.Second)})
	m.setClock(truly.Add(time.Minute))
	for _, wait := range []time.Duration{time.Minute, 20 * time.Minute} {
		m.live(wait)
		wantToken(t, m, "a new token", m.now, true)
		wantToken(t, m, "a token from before", truly, false)
		wantToken(t, m, "a token from under the wrong clock", underWrongClock, false)
	}
}

func TestARevocationUnderRightClocksIsFinal(t *testing.T) {
	m := inNewestFormat(t)
	issued := m.now.Add(time.Hour) // while the cluster is idle or down
	m.pass(month)
	m.do(&Revoke{Subject: "CN=owner", Witnessed: m.now})
	m.setClock(issued.Add(-time.Minute))
	m.live(5 * time.Minute)
	wantToken(t, m, "once the wrong clocks have reached its time", issued, false)
}

func TestRevokingAgainMendsARevocationUnderClocksThatWereAllAhead(t *testing.T) {
	m := inNewestFormat(t)
	before := m.now
	m.pass(month)
	m.do(&Revoke{Subject: "CN=owner", Witnessed: m.now})
	m.setClock(before.Add(time.Minute))
	m.view(func(v *View) {
		if err := v.CheckCaller(Caller{Subject: "CN=owner", IssuedAt: m.now + 1}); err == nil || !strings.Contains(err.Error(), "revoke them again") {
			t.Errorf("a new token: %v", err)
		}
	})
	m.do(&Revoke{Subject: "CN=owner", Witnessed: m.now})
	m.live(time.Minute)
	wantToken(t, m, "a new token", m.now, true)
	wantToken(t, m, "a token from before", before, false)
}
