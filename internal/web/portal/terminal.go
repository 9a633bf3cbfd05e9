package portal

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// A terminal signs in as RFC 8252 has it. It keeps a verifier, and sends the person here with its
// challenge. They agree, and the code goes back to a port on their own machine, or by hand. So a
// link alone gives its sender nothing.

// grant is what the code holds.
type grant struct {
	_         struct{} `cbor:",toarray"`
	By        session
	Challenge string
	At        dataone.Time
}

// terminal is the one that asks. It has no port if the code is to be copied.
type terminal struct {
	challenge string
	port      uint64
}

func (v *Visit) terminal() (t terminal, err error) {
	query := v.r.URL.Query()
	t.challenge = query.Get("challenge")
	if query.Has("port") {
		t.port, err = strconv.ParseUint(query.Get("port"), 10, 16)
	}
	if err != nil || len(t.challenge) != len(auth.Challenge("")) {
		return t, errBrokenLink
	}
	return t, nil
}

// Terminal asks whether a terminal may act as the visitor, and when they agree, gives it its code.
func (v *Visit) Terminal() error {
	t, err := v.terminal()
	if err != nil {
		return err
	}
	who, err := v.visitor()
	switch {
	case err != nil:
		return err
	case who == nil:
		return v.redirect(v.signInAddress(v.root + "/portal/terminal?" + v.r.URL.RawQuery))
	case v.r.Method != http.MethodPost:
		return v.show("terminal", page{Title: "Sign in a terminal?", Visitor: who})
	}
	if err := v.postedByOurPage(); err != nil {
		return err
	}
	code := seal(v, sealedGrant, grant{By: who.session, Challenge: t.challenge, At: dataone.TimeOf(v.now())})
	if t.port == 0 {
		return v.show("code", page{Title: "Your code", Code: code})
	}
	return v.redirect(fmt.Sprintf("http://127.0.0.1:%d/?%s", t.port, url.Values{"code": {code}, "challenge": {t.challenge}}.Encode()))
}

// Redeem begins a terminal's own session, and returns its token.
func (v *Visit) Redeem(code, verifier, idempotencyKey string) (string, error) {
	g, genuine := unseal[grant](v, sealedGrant, strings.Join(strings.Fields(code), ""))
	switch {
	case !genuine:
		return "", dataone.InvalidRequest.Errorf("that is not a code of this federation's; check that it was copied whole")
	case g.Challenge != auth.Challenge(verifier):
		return "", dataone.InvalidRequest.Errorf("that code is for another run of `cairn login`; open the address that this one printed")
	case v.now().Sub(g.At.Std()) > stepTime:
		return "", dataone.InvalidRequest.Errorf("that code is more than %.0f minutes old; open the address again", stepTime.Minutes())
	}
	s, err := v.beginOnce(g, idempotencyKey)
	if err != nil {
		return "", err
	}
	who, err := v.open(s)
	if err != nil {
		return "", err
	}
	return who.Token, nil
}

// beginOnce spares the log a code that is no longer good. Whoever has the verifier may ask again
// for a session that is open, as after an answer that was lost.
func (v *Visit) beginOnce(g grant, idempotencyKey string) (session, error) {
	var begun bool
	err := v.cn.Read(v.r.Context(), g.By.caller(), func(state *fsm.View) error {
		begun = state.HasSession(g.By.Subject, g.Challenge)
		return nil
	})
	if err != nil || begun {
		return v.newSession(g.By.Subject, g.Challenge, g.At), err
	}
	return v.begin(g.By.caller(), idempotencyKey, g.Challenge, g.At, dataone.Person{})
}
