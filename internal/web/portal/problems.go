package portal

import (
	"errors"
	"fmt"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// Problem is a refusal that has a page of its own.
type Problem struct {
	title   string
	refusal *dataone.Error
	retry   string
}

func (p Problem) Error() string { return p.refusal.Error() }
func (p Problem) Unwrap() error { return p.refusal }

// Page renders it for a browser.
func (p Problem) Page(frame site.Frame) (site.Document, error) {
	return render(frame, "problem", page{Title: p.title, Cause: p.refusal.Description, Action: p.retry})
}

func (p Problem) retrying(address string) Problem {
	p.retry = address
	return p
}

// AsProblem gives any error a page.
func AsProblem(err error) Problem {
	if problem, is := errors.AsType[Problem](err); is {
		return problem
	}
	refusal, known := errors.AsType[*dataone.Error](err)
	if !known {
		refusal = dataone.Unavailable("this CN could not finish that: %v", err)
	}
	return Problem{title: "That did not work", refusal: refusal}
}

func invalid(title, format string, args ...any) Problem {
	return Problem{title: title, refusal: dataone.InvalidRequest.Errorf(format, args...)}
}

var (
	errNoProvider = Problem{title: "Signing in is not set up", refusal: dataone.NotImplemented.Errorf(
		"this CN has no OpenID provider; ask its operator for a token, or to set --oidc-issuer and --oidc-client-id")}
	errForeignForm = Problem{title: "Another site sent this", refusal: dataone.NotAuthorized.Errorf(
		"the form came from a page that is not this federation's, so nothing was done")}

	errWrongState   = invalid("This sign-in did not start here", "the state that came back is missing or not one that this federation sent, so nobody was signed in")
	errOtherBrowser = invalid("This sign-in began in another browser", "this one lacks the cookie that was set at the start; allow cookies for this site, and stay in one browser")
	errTooLate      = invalid("This sign-in took too long", "it must end within %.0f minutes of its start", stepTime.Minutes())
	errCodeUsed     = invalid("This sign-in has been used already", "a code works once, and this one has been used or has expired; going back or reloading sends it again")
	errBrokenLink   = invalid("This address is not whole", "copy all of the address that `cairn login` printed")
)

func errUnlistedTarget(target string) error {
	return invalid("That address is not part of this federation",
		"the target %.200q is neither a CN nor at an origin in the setting browser-origins, to which an operator can add it", target)
}

func errSignedOutHere(cause error) error {
	return invalid("You are signed out", "you were not sent on, because %s", AsProblem(cause).refusal.Description)
}

func errStillSignedIn(cause error) error {
	problem := AsProblem(cause)
	problem.title = "You are still signed in"
	return problem
}

func errDeclined(provider, reason string) error {
	return Problem{title: "You were not signed in", refusal: dataone.NotAuthorized.Errorf("%s did not confirm who you are: %.200s", provider, reason)}
}

// providerFailed also logs what is the operator's to mend.
func (v *Visit) providerFailed(err error) Problem {
	if errors.Is(err, auth.ErrCodeRefused) {
		return errCodeUsed
	}
	v.cn.Provider.Complaints.Do(func() { v.cn.Log.Warn("a sign-in failed at the provider", "provider", v.cn.Provider.URL, "error", err) })
	cause := fmt.Sprintf("%s did not sign you in, because %s", v.cn.Provider.Name(), dataone.Describe(err))
	switch {
	case errors.Is(err, auth.ErrProviderDown):
		return Problem{title: "The sign-in provider cannot be reached", refusal: dataone.Unavailable(
			"%s does not answer this CN; tokens that you have keep working, and the CN's log has the cause", v.cn.Provider.Name())}
	case errors.Is(err, auth.ErrWrongIssuer):
		return Problem{title: "Signing in is not set up", refusal: dataone.ServiceFailure.Errorf("%s", cause)}
	case errors.Is(err, auth.ErrClientRefused):
		return Problem{title: "The provider refuses this federation", refusal: dataone.ServiceFailure.Errorf(
			"%s; the operator must check the client's ID, secret and redirect address", cause)}
	}
	return invalid("The provider's answer cannot be trusted", "%s", cause)
}
