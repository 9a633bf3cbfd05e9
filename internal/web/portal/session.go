package portal

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// providerHeader, on a token's answer, names the provider if there is one.
const providerHeader = "Cairn-Sign-In"

// session is what its cookie holds.
type session struct {
	_              struct{} `cbor:",toarray"`
	ID, Subject    string
	Began, Expires dataone.Time
}

func (s session) caller() fsm.Caller {
	return fsm.Caller{Subject: s.Subject, IssuedAt: s.Began, Session: s.ID}
}

func (v *Visit) newSession(subject, id string, at dataone.Time) session {
	var life time.Duration
	v.cn.ReadLocal(func(state *fsm.View) { life = cmp.Or(state.Settings().SessionTTL, terms.SessionHours*time.Hour) })
	return session{ID: id, Subject: subject, Began: at, Expires: dataone.TimeOf(at.Std().Add(life))}
}

func (v *Visit) begin(caller fsm.Caller, idempotencyKey, id string, at dataone.Time, person dataone.Person) (session, error) {
	s := v.newSession(caller.Subject, id, at)
	_, err := v.cn.Write(v.r.Context(), caller, idempotencyKey, &fsm.BeginSession{ID: id, Expires: s.Expires, Person: person})
	if errors.Is(err, dataone.IdentifierNotUnique) {
		return s, errCodeUsed
	}
	return s, err
}

// visitor is someone who is signed in.
type visitor struct {
	session
	Name, Token string
	// Pasted is set if the token is not that of a session in this browser.
	Pasted bool
}

// open asks the cluster whether a session is, and returns InvalidToken if not.
func (v *Visit) open(s session) (*visitor, error) {
	who := &visitor{session: s, Name: s.Subject}
	err := v.cn.Read(v.r.Context(), s.caller(), func(state *fsm.View) error {
		if person := state.Person(s.Subject); person != nil {
			who.Name = auth.FullName(*person)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	who.Token = v.cn.Signer().SignSession(auth.Identity{Subject: s.Subject, Name: who.Name, Session: s.ID, IssuedAt: s.Began, Expires: s.Expires.Std()})
	return who, nil
}

// session returns what the cookie holds, and whether that is genuine and has yet to expire.
func (v *Visit) session() (s session, stands bool) {
	s, genuine := unseal[session](v, sealedSession, v.cookie(sessionCookie))
	return s, genuine && !v.now().After(s.Expires.Std())
}

// visitor returns whom the cookie stands for, or nil.
func (v *Visit) visitor() (*visitor, error) {
	s, stands := v.session()
	if !stands {
		return nil, nil
	}
	who, err := v.open(s)
	if errors.Is(err, dataone.InvalidToken) {
		return nil, nil
	}
	return who, err
}

// Token answers with the session's token alone, or with nothing.
func (v *Visit) Token() error {
	who, err := v.visitor()
	if err != nil {
		return err
	}
	if v.cn.Provider != nil {
		v.w.Header().Set(providerHeader, v.cn.Provider.Name())
	}
	v.w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if v.fromOwnPage() { // a pasted token may be an administrator's, and is not for a catalogue
		if who, err = v.pastedOr(who); err != nil {
			return err
		}
	}
	if who != nil && (v.fromOwnPage() || slices.Contains(v.listed, v.r.Header.Get("Origin"))) {
		_, _ = io.WriteString(v.w, who.Token) // the client has gone
	}
	return nil
}

// Account shows a person's token, with how to use it.
func (v *Visit) Account() error {
	who, err := v.account()
	switch {
	case err != nil:
		return err
	case !strings.HasSuffix(v.r.URL.Path, "/"): // the page's links are relative
		return v.redirect("portal/")
	case who == nil:
		return v.offerSignIn("")
	}
	return v.show("account", page{Title: "Your token", Visitor: who})
}

// SignOut ends the browser's session. If another site's page led here, the person is asked first.
func (v *Visit) SignOut() error {
	target, unlisted := v.target()
	posted := v.r.Method == http.MethodPost
	if posted && !v.cameFromTrusted() {
		return errForeignForm
	}
	if !v.cameFromTrusted() {
		if unlisted != nil {
			return unlisted
		}
		return v.show("sign-out", page{Title: "Sign out?", Action: "logout?target=" + url.QueryEscape(target)})
	}
	v.dropTokens()
	if err := v.endBrowserSession(); err != nil {
		return errStillSignedIn(err)
	}
	v.dropCookie(sessionCookie)
	if unlisted != nil {
		return errSignedOutHere(unlisted)
	}
	return v.redirect(target)
}

func (v *Visit) endBrowserSession() error {
	who, err := v.visitor()
	if who == nil {
		return err
	}
	_, err = v.cn.Write(v.r.Context(), who.caller(), "", &fsm.EndSession{})
	if errors.Is(err, dataone.InvalidToken) { // in another tab, just now
		return nil
	}
	return err
}

// now is the time by which sign-ins and their tokens are dated.
func (v *Visit) now() time.Time { return v.cn.SystemTime() }
