package fsm

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

func TestEndedSessionsGiveWayBeforeTheOldest(t *testing.T) {
	m := upgraded(t)
	in := func(session int) Caller {
		return Caller{Subject: "CN=ana", IssuedAt: m.now, Session: fmt.Sprint(session)}
	}
	begin := func(session int) error {
		person := dataone.Person{GivenNames: []string{"Test"}, FamilyName: "User"}
		return m.try(Caller{Subject: "CN=ana", IssuedAt: m.now}, &BeginSession{ID: fmt.Sprint(session), Expires: m.now.Add(time.Hour), Person: person})
	}
	wantOpen := func(session int, want bool) {
		t.Helper()
		m.view(func(v *View) {
			if err := v.checkSession(in(session)); (err == nil) != want {
				t.Errorf("session %d: %v", session, err)
			}
		})
	}
	for session := range maxSessions {
		m.must(begin(session))
	}
	m.must(m.try(in(50), &EndSession{}))
	wantOpen(50, false)
	if err := begin(50); !errors.Is(err, dataone.IdentifierNotUnique) {
		t.Errorf("a session that has ended begins again: %v", err)
	}
	if err := begin(maxSessions); !errors.Is(err, dataone.InsufficientResources) {
		t.Errorf("a session is forgotten while its code may work: %v", err)
	}
	m.pass(codeLife + time.Second)
	m.must(begin(maxSessions))
	wantOpen(50, false)
	wantOpen(0, true)
	m.must(begin(maxSessions + 1))
	wantOpen(0, false)
	wantOpen(1, true)
}
