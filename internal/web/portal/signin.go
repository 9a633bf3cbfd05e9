package portal

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"net/url"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// flow is a sign-in under way. Sealed, it is the state that the provider hands back.
type flow struct {
	_ struct{} `cbor:",toarray"`
	// ID becomes the session's, which is how a flow ends only once.
	ID string
	// Browser is the hash of the browser's cookie.
	Browser      string
	Root, Target string
	Began        dataone.Time
}

// attempt draws on the browser's cookie, so that the provider's answer is no use without it.
func (f flow) attempt(browser string) auth.Attempt {
	return auth.Attempt{Callback: f.Root + "/portal/callback", Nonce: auth.Challenge("nonce" + f.ID + browser), Verifier: auth.Challenge("verifier" + f.ID + browser)}
}

func (v *Visit) signInAddress(target string) string {
	return v.root + "/portal/oauth?action=start&target=" + url.QueryEscape(target)
}

// checkOffered returns why nobody can sign in here.
func (v *Visit) checkOffered() error {
	if v.cn.Provider == nil {
		return errNoProvider
	}
	// A sign-in ends with a write, so it is not begun at a CN that cannot serve.
	return v.cn.Read(v.r.Context(), fsm.Caller{}, func(*fsm.View) error { return nil })
}

// Start sends the browser to the provider.
func (v *Visit) Start() error {
	if err := v.checkOffered(); err != nil {
		return err
	}
	target, err := v.target()
	if err != nil {
		return err
	}
	if v.astray && !v.r.URL.Query().Has("moved") { // its cookie must be set where the provider will send it back
		return v.redirect(v.signInAddress(target) + "&moved=true")
	}
	browser := v.cookie(browserCookie) // several tabs may sign in at once
	if fresh := rand.Text(); len(browser) != len(fresh) {
		browser = fresh
	}
	f := flow{ID: rand.Text(), Browser: auth.Challenge(browser), Root: v.root, Target: target, Began: dataone.TimeOf(v.now())}
	address, err := v.cn.Provider.Address(f.attempt(browser), seal(v, sealedFlow, f))
	if err != nil {
		return v.providerFailed(err).retrying(v.signInAddress(target))
	}
	v.setCookie(browserCookie, browser, 2*stepTime, http.SameSiteLaxMode)
	return v.redirect(address)
}

// Finish takes the provider's answer, and begins the session.
func (v *Visit) Finish() error {
	if err := v.checkOffered(); err != nil {
		return err
	}
	f, genuine := unseal[flow](v, sealedFlow, v.r.URL.Query().Get("state"))
	if !genuine {
		return errWrongState.retrying(v.signInAddress(v.root + "/"))
	}
	s, err := v.redeem(f)
	if err != nil {
		return AsProblem(err).retrying(v.signInAddress(f.Target))
	}
	if who, _ := v.visitor(); who != nil && who.Subject == s.Subject { // its token may be in use; the new one's is given to nobody
		s = who.session
	} else if err := v.endBrowserSession(); err != nil {
		v.cn.Log.Warn("a session that was replaced stays open until it expires", "error", err)
	}
	v.dropIfSet(tokenCookie)
	v.setCookie(sessionCookie, seal(v, sealedSession, s), s.Expires.Std().Sub(v.now())+time.Second, v.sameSiteFor(f.Target))
	return v.redirect(f.Target)
}

func (v *Visit) redeem(f flow) (session, error) {
	answer, browser := v.r.URL.Query(), v.cookie(browserCookie)
	switch {
	case v.now().Sub(f.Began.Std()) > stepTime:
		return session{}, errTooLate
	case auth.Challenge(browser) != f.Browser:
		return session{}, errOtherBrowser
	case answer.Has("error") || answer.Get("code") == "":
		return session{}, errDeclined(v.cn.Provider.Name(), cmp.Or(answer.Get("error_description"), answer.Get("error"), "it sent no code"))
	}
	person, err := v.cn.Provider.Redeem(v.r.Context(), f.attempt(browser), answer.Get("code"), v.now)
	if err != nil {
		return session{}, v.providerFailed(err)
	}
	now := dataone.TimeOf(v.now())
	caller, err := v.cn.Recognise(v.r.Context(), fsm.Caller{Subject: person.Subject, IssuedAt: now})
	if err != nil {
		return session{}, err
	}
	return v.begin(caller, "", f.ID, now, person)
}
