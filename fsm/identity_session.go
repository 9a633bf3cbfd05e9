package fsm

import (
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// maxSessions is how many are kept for each subject. Ended ones give way first, and then the oldest.
const maxSessions = 100

// codeLife is longer than the code that began a session can be used. Until then, the session is not forgotten.
const codeLife = 20 * time.Minute

// session is one sign-in. One that has ended is kept until it expires, so that it cannot begin again.
type session struct {
	ID      string       `cbor:"1,keyasint"`
	Expires dataone.Time `cbor:"2,keyasint"`
	Ended   bool         `cbor:"3,keyasint,omitempty"`
	Began   dataone.Time `cbor:"4,keyasint"`
}

func (v *View) sessionsOf(subject string) []session {
	list, _ := get[[]session](v, sessions.of(subject))
	return list
}

// HasSession reports whether a session has begun, and is still remembered.
func (v *View) HasSession(subject, id string) bool {
	return findSession(v.sessionsOf(subject), id) >= 0
}

func findSession(list []session, id string) int {
	return slices.IndexFunc(list, func(s session) bool { return s.ID == id })
}

// checkSession refuses a token whose session the state does not hold open.
func (v *View) checkSession(c Caller) error {
	if c.Session == "" {
		return nil
	}
	list := v.sessionsOf(c.Subject)
	if i := findSession(list, c.Session); i < 0 || list[i].Ended {
		return dataone.InvalidToken.Errorf("the token ended when its session was signed out; sign in again")
	}
	return nil
}

// BeginSession signs the caller in, and gives it an account if it has none.
type BeginSession struct {
	ID      string         `cbor:"1,keyasint"`
	Expires dataone.Time   `cbor:"2,keyasint"`
	Person  dataone.Person `cbor:"3,keyasint"`
}

func (op *BeginSession) apply(t *txn) (string, error) {
	subject := t.caller.Subject
	if err := NeedSubject(t.caller, "sign in"); err != nil {
		return "", err
	}
	list := slices.DeleteFunc(t.sessionsOf(subject), func(s session) bool { return s.Expires <= t.now() })
	if findSession(list, op.ID) >= 0 {
		return "", dataone.IdentifierNotUnique.Errorf("this code has been used already")
	}
	if t.account(subject).Person == nil {
		register := SaveAccount{Person: op.Person}
		register.Person.Subject = subject
		if _, err := register.apply(t); err != nil {
			return "", err
		}
	}
	if len(list) >= maxSessions {
		spare := func(s session) bool { return s.Began.Add(codeLife) < t.now() }
		if !spare(list[0]) {
			return "", dataone.InsufficientResources.Errorf("you have signed in %d times within %.0f minutes; wait a while", maxSessions, codeLife.Minutes())
		}
		least := max(slices.IndexFunc(list, func(s session) bool { return s.Ended && spare(s) }), 0)
		list = slices.Delete(list, least, least+1)
	}
	t.set(sessions.of(subject), encode(append(list, session{ID: op.ID, Expires: op.Expires, Began: t.now()})))
	return "", nil
}

// EndSession signs the caller out, and so ends the tokens of its session.
type EndSession struct{}

func (*EndSession) apply(t *txn) (string, error) {
	list := t.sessionsOf(t.caller.Subject)
	i := findSession(list, t.caller.Session)
	if t.caller.Session == "" || i < 0 {
		return "", dataone.InvalidRequest.Errorf("this token did not come from signing in; it ends when it expires, or by `cairn cluster revoke`")
	}
	list[i].Ended = true
	t.set(sessions.of(t.caller.Subject), encode(list))
	return "", nil
}
