package login

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
)

const patience = 15 * time.Minute

// Attempt is one run of `cairn login`.
type Attempt struct {
	CN *client.Client
	// Root is the address of a CN, without its /cn.
	Root string
	// Input is where a code is pasted, and Say tells the person what to do.
	Input io.Reader
	Say   func(string)

	verifier string
}

// Run returns the token of a new session. With a browser, that is opened, and brings the code back.
func (a *Attempt) Run(ctx context.Context, browser Browser) (string, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, patience, fmt.Errorf("nobody signed in within %.0f minutes; run `cairn login` again", patience.Minutes()))
	defer cancel()
	a.verifier = string(auth.NewSecret())
	address := a.Root + "/portal/terminal?challenge=" + auth.Challenge(a.verifier)
	tokens, failures := make(chan string, 2), make(chan error, 2)
	opened := false
	if browser != nil {
		port, stop, err := a.listen(ctx, tokens)
		if err != nil {
			return "", err
		}
		defer stop()
		opened = browser.open(fmt.Sprint(address, "&port=", port)) == nil
	}
	if opened {
		a.Say("Sign in, in the browser that opens. If none does, open this address on any machine:")
	} else {
		a.Say("Open this address in a browser, on any machine:")
	}
	a.Say("\n  " + address + "\n\nThen paste the code that it shows, and press Enter.")
	go func() {
		token, err := a.readCodes(ctx)
		switch {
		case err == nil:
			tokens <- token
		case !opened || !errors.Is(err, errNoCode):
			failures <- err
		}
	}()
	select {
	case token := <-tokens:
		return token, nil
	case err := <-failures:
		return "", err
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
}

var errNoCode = dataone.InvalidRequest.Errorf("the input ended without a good code; run `cairn login` where you can paste one")

// readCodes lets the person try again after a bad paste.
func (a *Attempt) readCodes(ctx context.Context) (string, error) {
	for lines := bufio.NewScanner(a.Input); lines.Scan(); {
		code := strings.Trim(lines.Text(), " \t\r\"'")
		if code == "" {
			continue
		}
		token, err := a.redeem(ctx, code)
		if !errors.Is(err, dataone.InvalidRequest) {
			return token, err
		}
		a.Say("That did not work: " + dataone.Describe(err))
	}
	return "", errNoCode
}

func (a *Attempt) redeem(ctx context.Context, code string) (string, error) {
	form := []client.Part{client.Field("code", code), client.Field("verifier", a.verifier)}
	answer, err := client.JSON[struct{ Token string }](ctx, a.CN, client.Request{Method: http.MethodPost, Path: "/portal/session", Form: form})
	return answer.Token, err
}

// listen waits on loopback for the browser to bring the code.
func (a *Attempt) listen(ctx context.Context, tokens chan<- string) (port int, stop func(), err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, nil, fmt.Errorf("%w; try --no-browser", err)
	}
	server := &http.Server{ReadTimeout: 10 * time.Second, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Get("challenge") != auth.Challenge(a.verifier) {
			http.NotFound(w, r)
			return
		}
		token, err := a.redeem(ctx, r.URL.Query().Get("code"))
		if err != nil {
			http.Error(w, "The terminal is not signed in: "+dataone.Describe(err), http.StatusBadRequest)
			return
		}
		_, _ = io.WriteString(w, "The terminal is signed in. You can close this tab.\n") // the browser has gone
		select {
		case tokens <- token:
		default:
		}
	})}
	go func() { _ = server.Serve(listener) }() // until it is stopped
	stop = func() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second) // for the answer to leave
		defer cancel()
		_ = server.Shutdown(ctx)
	}
	return listener.Addr().(*net.TCPAddr).Port, stop, nil
}
