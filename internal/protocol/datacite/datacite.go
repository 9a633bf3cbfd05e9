// Package datacite calls DataCite's REST API. It only ever names a DOI by PUT, so any request may be repeated.
package datacite

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/cairn-federation/cairn/internal/text/doi"
)

// MediaType is that of every request and answer.
const MediaType = "application/vnd.api+json"

// The states of a DOI at the agency. A registered one resolves, but is not listed.
const (
	Draft      = "draft"
	Registered = "registered"
	Findable   = "findable"
)

// Timeout is how long a request may take.
const Timeout = 30 * time.Second

// Agency is one account at DataCite.
type Agency struct {
	// URL is the API's, such as https://api.datacite.org.
	URL  string
	User string
	// Password is asked at each request, so that a new one counts without a restart.
	Password  func() (string, error)
	Transport http.RoundTripper
}

// Pace returns how often the agency may be called. That is a fifth below its limits, which are
// 3,000 requests in five minutes, and 750 at its test service.
func (a *Agency) Pace() *rate.Limiter {
	const burst = 10
	if strings.Contains(a.URL, ".test.datacite.org") {
		return rate.NewLimiter(2, burst)
	}
	return rate.NewLimiter(8, burst)
}

// Document is the body of a request, or of an answer.
type Document[Attributes any] struct {
	Data struct {
		Type       string     `json:"type"`
		ID         string     `json:"id,omitempty"`
		Attributes Attributes `json:"attributes"`
	} `json:"data"`
}

// Problem is one entry of an answer's errors.
type Problem struct {
	Status string `json:"status,omitempty"`
	Source string `json:"source,omitempty"`
	Title  string `json:"title"`
}

// Problems is the body of a refusal.
type Problems struct {
	Errors []Problem `json:"errors"`
}

// Error is a request that did not succeed.
type Error struct {
	// Status is zero if no answer came.
	Status int
	// Unanswered is set if the request may still be on its way to the agency.
	Unanswered bool
	RetryAfter time.Duration
	text       string
}

func (e *Error) Error() string { return e.text }

// IsOutage reports whether any other request would probably fail too.
func (e *Error) IsOutage() bool {
	return e.Status == 0 || e.Status == http.StatusUnauthorized || e.Status == http.StatusTooManyRequests || e.Status >= 500
}

// Put creates or changes a DOI, and returns the state that it then has. Contact is an address for the agency to write to.
func (a *Agency) Put(ctx context.Context, name doi.DOI, attributes json.RawMessage, contact string) (state string, err error) {
	var request Document[json.RawMessage]
	request.Data.Type, request.Data.Attributes = "dois", attributes
	body, err := json.Marshal(request)
	if err != nil {
		return "", err
	}
	if body, err = a.call(ctx, http.MethodPut, name, body, contact); err != nil {
		return "", err
	}
	var answer Document[struct{ State string }]
	if json.Unmarshal(body, &answer) != nil || answer.Data.Attributes.State == "" {
		return "", &Error{text: "the answer of " + a.host() + " is not DataCite's; check --datacite-url"}
	}
	return answer.Data.Attributes.State, nil
}

// Forget removes a DOI if it is only a draft, and reports whether the agency has it still.
func (a *Agency) Forget(ctx context.Context, name doi.DOI, contact string) (remains bool, err error) {
	_, err = a.call(ctx, http.MethodDelete, name, nil, contact)
	if refusal, refused := errors.AsType[*Error](err); refused && refusal.Status == http.StatusMethodNotAllowed {
		return true, nil
	} else if refused && refusal.Status == http.StatusNotFound {
		return false, nil
	}
	return false, err
}

func (a *Agency) host() string {
	u, _ := url.Parse(a.URL)
	return cmp.Or(u, new(url.URL)).Host
}

func (a *Agency) call(ctx context.Context, method string, name doi.DOI, body []byte, contact string) ([]byte, error) {
	password, err := a.Password()
	if err != nil {
		return nil, &Error{text: "the leader cannot read its --datacite-password-file"}
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	address := strings.TrimSuffix(a.URL, "/") + (&url.URL{Path: "/dois/" + string(name)}).EscapedPath()
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = http.Header{"Content-Type": {MediaType}, "Accept": {MediaType}, "User-Agent": {"Cairn (mailto:" + contact + ")"}}
	request.SetBasicAuth(a.User, password)
	response, err := a.Transport.RoundTrip(request) // which follows no redirect, so the password goes nowhere else
	if err != nil {
		return nil, a.noAnswer(err)
	}
	defer func() { _ = response.Body.Close() }()
	const maxAnswer = 16 << 20
	if body, err = io.ReadAll(io.LimitReader(response.Body, maxAnswer)); err != nil {
		return nil, a.noAnswer(err)
	}
	if response.StatusCode/100 != 2 {
		return nil, a.refusal(response, body)
	}
	return body, nil
}

func (a *Agency) noAnswer(cause error) *Error {
	failure := &Error{Unanswered: true}
	if network, ok := errors.AsType[*net.OpError](cause); ok { // whose own text has a new port each time
		failure.Unanswered, cause = network.Op != "dial", network.Err
	}
	failure.text = fmt.Sprintf("%s does not answer: %v", a.host(), cause)
	return failure
}

var advice = map[int]string{
	http.StatusUnauthorized: "; check --datacite-user and --datacite-password-file",
	http.StatusForbidden:    "; check that the account has the setting doi-prefix as its prefix",
	http.StatusNotFound:     "; check --datacite-url, and the account's name and password",
}

func (a *Agency) refusal(response *http.Response, body []byte) *Error {
	status := response.StatusCode
	failure := &Error{Status: status, Unanswered: status == http.StatusBadGateway || status == http.StatusGatewayTimeout}
	if seconds, err := strconv.ParseInt(response.Header.Get("Retry-After"), 10, 16); err == nil {
		failure.RetryAfter = time.Duration(seconds) * time.Second
	}
	var problems Problems
	_ = json.Unmarshal(body, &problems) // a proxy's page of HTML says no more than its status
	var causes string
	for _, p := range problems.Errors {
		causes += ": " + strings.Trim(p.Source+" "+p.Title, " .")
	}
	failure.text = fmt.Sprintf("%s answered %d %s%.500s%s", a.host(), status, http.StatusText(status), causes, advice[status])
	return failure
}

// ErrNoAgency is the outage of a leader that has no account.
var ErrNoAgency = &Error{text: "the leading CN was started without --datacite-url, and so calls no agency"}
