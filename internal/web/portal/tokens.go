package portal

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// This file keeps pasted tokens and reviewers' links in cookies. The CN can then render a private page at once, in
// any tab, and a private download is a plain link that a browser can resume.

const (
	// maxLinks is how many reviewers' links a browser holds at once. Proxies refuse much more than 8 KiB of cookies.
	maxLinks = 4
	// maxCookie leaves room for a cookie's name in the 4,096 bytes that a browser keeps.
	maxCookie = 4000
)

// Browser is who a request's cookies stand for. What has expired or been revoked is left out.
type Browser struct {
	// Account has no subject if nobody is signed in.
	Account fsm.Caller
	// Links are those of reviewers, with the newest first.
	Links []fsm.Caller
}

// Identify reads the cookies of a request, unless a script of another origin made it.
func Identify(cn *CN, w http.ResponseWriter, r *http.Request) (b Browser, err error) {
	if !strings.Contains(r.Header.Get("Cookie"), "cairn-") {
		return b, nil
	}
	v := &Visit{cn: cn, w: w, r: r, places: findPlaces(cn, r)}
	if !v.fromOwnPage() {
		return b, nil
	}
	if b.Account, err = v.accountCaller(); err != nil {
		return Browser{}, err
	}
	for _, token := range v.linkTokens() {
		if link, err := v.check(token); err == nil {
			b.Links = append(b.Links, link)
		} else if !errors.Is(err, dataone.InvalidToken) {
			return Browser{}, err
		}
	}
	if b.Account.Subject != "" || len(b.Links) > 0 {
		keepPrivate(w.Header())
	}
	return b, nil
}

// accountCaller returns who is signed in. It asks no other node while the cookies are good, since any read that is
// made as that caller checks them again.
func (v *Visit) accountCaller() (fsm.Caller, error) {
	if token, genuine := unseal[string](v, sealedToken, v.cookie(tokenCookie)); genuine {
		if caller, err := v.check(token); !errors.Is(err, dataone.InvalidToken) {
			return caller, err
		}
	}
	s, stands := v.session()
	if !stands {
		return fsm.Caller{}, nil
	}
	if caller, err := v.cn.Recognise(v.r.Context(), s.caller()); err == nil {
		return caller, nil
	}
	if who, err := v.visitor(); who == nil { // the session may have begun at another CN a moment ago
		return fsm.Caller{}, err
	}
	return v.cn.Recognise(v.r.Context(), s.caller())
}

// fromOwnPage is false for another origin's script. What such a page merely embeds is kept from it by keepPrivate.
func (v *Visit) fromOwnPage() bool {
	from := v.r.Header.Get("Origin")
	return from == "" || from == originOf(v.root)
}

// check returns whose a token is, or InvalidToken if it has expired or been revoked.
func (v *Visit) check(token string) (fsm.Caller, error) {
	caller, err := v.cn.Authenticate(v.r.Context(), token)
	if err == nil && caller.Subject == "" {
		err = dataone.InvalidToken.Errorf("it is empty")
	}
	return caller, err
}

// account returns who is signed in, or nil.
func (v *Visit) account() (*visitor, error) {
	who, err := v.visitor()
	if err != nil {
		return nil, err
	}
	return v.pastedOr(who)
}

// pastedOr returns the holder of a pasted token that is still good, who outranks the person with the session.
func (v *Visit) pastedOr(ofSession *visitor) (*visitor, error) {
	token, genuine := unseal[string](v, sealedToken, v.cookie(tokenCookie))
	if !genuine {
		return ofSession, nil
	}
	switch caller, err := v.check(token); {
	case errors.Is(err, dataone.InvalidToken):
		return ofSession, nil
	case err != nil:
		return nil, err
	default:
		return &visitor{session: session{Subject: caller.Subject}, Name: caller.Subject, Token: token, Pasted: true}, nil
	}
}

// offerSignIn shows the ways to sign in, with why a token was refused if one was.
func (v *Visit) offerSignIn(refusal string) error {
	p := page{Title: "Sign in", Cause: refusal, Target: cmp.Or(typedTarget(v.r), "./portal/")}
	p.Action = v.signInAddress(cmp.Or(typedTarget(v.r), v.root+"/portal/"))
	if refusal != "" {
		return v.showAs(http.StatusBadRequest, "signed-out", p)
	}
	return v.show("signed-out", p)
}

// notOfToken matches what comes along when a token is copied from a header, a terminal, a mail or a link.
var notOfToken = regexp.MustCompile(`(?i)^\s*(authorization:\s*)?bearer\s|^.*#token=|[^\w.-]`)

// UseToken signs the browser in with a token that was pasted into our form.
func (v *Visit) UseToken(pasted string) error {
	if err := v.postedByOurPage(); err != nil {
		return err
	}
	target, err := v.target()
	if err != nil {
		return err
	}
	token := notOfToken.ReplaceAllString(pasted, "")
	caller, err := v.check(token)
	if err == nil && isLink(caller) {
		err = v.keepLink(token)
	} else if err == nil {
		err = v.keepToken(tokenCookie, token)
	}
	if errors.Is(err, dataone.InvalidToken) {
		return v.offerSignIn("that token was not accepted: " + AsProblem(err).refusal.Description)
	} else if err != nil {
		return err
	}
	if underRoot, is := strings.CutPrefix(target, v.root+"/"); is { // the cookie is for the name by which the browser came
		target = "../" + underRoot
	}
	return v.redirect(target)
}

// OpenLink has the browser keep the token of a reviewer's link. It takes no other kind of token, or a link could
// sign its reader in as someone else.
func (v *Visit) OpenLink(token string) error {
	if err := v.postedByOurPage(); err != nil {
		return err
	}
	caller, err := v.check(token)
	if err != nil {
		return err
	}
	if !isLink(caller) {
		return dataone.InvalidToken.Errorf("the token is not that of a reviewer's link; paste it where you sign in")
	}
	return v.keepLink(token)
}

func isLink(caller fsm.Caller) bool { return caller.Role == fsm.Reviewer }

func (v *Visit) keepLink(token string) error {
	others := slices.DeleteFunc(v.linkTokens(), func(other string) bool { return other == token })
	for i, token := range append([]string{token}, others[:min(len(others), maxLinks-1)]...) {
		if err := v.keepToken(linkCookie+strconv.Itoa(i), token); err != nil {
			return err
		}
	}
	return nil
}

func (v *Visit) keepToken(cookie, token string) error {
	sealed := seal(v, sealedToken, token)
	if len(sealed) > maxCookie {
		return dataone.InvalidToken.Errorf("it is too long for a browser to keep; use it with a program, or get a shorter one")
	}
	v.setCookie(cookie, sealed, 0, http.SameSiteLaxMode)
	return nil
}

func (v *Visit) linkTokens() (tokens []string) {
	for i := range maxLinks {
		if token, genuine := unseal[string](v, sealedToken, v.cookie(linkCookie+strconv.Itoa(i))); genuine {
			tokens = append(tokens, token)
		}
	}
	return tokens
}

// dropTokens needs no cluster, so it works even when ending the session does not.
func (v *Visit) dropTokens() {
	v.dropIfSet(tokenCookie)
	for i := range maxLinks {
		v.dropIfSet(linkCookie + strconv.Itoa(i))
	}
}
