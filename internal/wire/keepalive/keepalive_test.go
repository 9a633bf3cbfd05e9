package keepalive

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// server counts its connections.
type server struct {
	*httptest.Server
	opened, closed atomic.Int64
}

func newServer(t *testing.T, handle http.HandlerFunc) *server {
	s := &server{Server: httptest.NewUnstartedServer(handle)}
	s.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			s.opened.Add(1)
		case http.StateClosed:
			s.closed.Add(1)
		}
	}
	t.Cleanup(s.Close)
	return s
}

func echo(w http.ResponseWriter, r *http.Request) {
	sent, _ := io.ReadAll(r.Body)
	switch r.URL.Path {
	case "/chunked":
		w.(http.Flusher).Flush()
	case "/hints":
		w.WriteHeader(http.StatusEarlyHints)
	case "/close":
		w.Header().Set("Connection", "close")
	}
	_, _ = w.Write(sent)
}

func post(ctx context.Context, transport *Transport, to, text string) (*http.Response, error) {
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, to, strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	r.Header.Set("Idempotency-Key", "k")
	return transport.RoundTrip(r)
}

func call(ctx context.Context, transport *Transport, to, text string) (string, error) {
	response, err := post(ctx, transport, to, text)
	if err != nil {
		return "", err
	}
	answer, err := io.ReadAll(response.Body)
	return string(answer), errors.Join(err, response.Body.Close())
}

func echoes(t *testing.T, transport *Transport, to, text string) {
	t.Helper()
	if got, err := call(t.Context(), transport, to, text); err != nil || got != text {
		t.Errorf("%s answered %.20q with %.20q, %v", to, text, got, err)
	}
}

func TestCallsShareAConnectionUntilOneEndsIt(t *testing.T) {
	s, transport := newServer(t, echo), Wrap(new(http.Transport))
	s.Start()
	for i, path := range []string{"/", "/chunked", "/hints", "/"} {
		echoes(t, transport, s.URL+path, strings.Repeat(path, i*1000))
	}
	if s.opened.Load() != 1 {
		t.Fatal("connections:", s.opened.Load())
	}
	for name, end := range map[string]func(){
		"the server says so": func() { echoes(t, transport, s.URL+"/close", "x") },
		"the server does so": s.CloseClientConnections,
		"the client does so": transport.CloseIdleConnections,
		"an answer is left unread": func() {
			if response, err := post(t.Context(), transport, s.URL, "unread"); err != nil || response.Body.Close() != nil {
				t.Error(err)
			}
		},
	} {
		before := s.opened.Load()
		end()
		if echoes(t, transport, s.URL, name); s.opened.Load() != before+1 {
			t.Errorf("after %s there were %d new connections", name, s.opened.Load()-before)
		}
	}
}

func TestEveryCallerGetsItsOwnAnswer(t *testing.T) {
	s := newServer(t, echo)
	s.StartTLS()
	general := s.Client().Transport.(*http.Transport)
	general.IdleConnTimeout = 2 * time.Millisecond
	transport := Wrap(general)
	var callers sync.WaitGroup
	for caller := range 8 {
		callers.Go(func() {
			for i := range 50 {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i)*20*time.Microsecond)
				if got, err := call(ctx, transport, s.URL, "hasty"); err == nil && got != "hasty" {
					t.Error("a hasty caller got", got)
				}
				cancel()
				echoes(t, transport, s.URL, fmt.Sprint(caller, i))
			}
		})
	}
	callers.Wait()
	testenv.Await(t, "idle connections to close", 10*time.Second, func() bool { return s.closed.Load() == s.opened.Load() })
	if _, err := call(t.Context(), Wrap(new(http.Transport)), s.URL, "x"); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Error("an unknown authority gave", err)
	}
}

func TestCancellingEndsAWait(t *testing.T) {
	for _, begins := range []bool{false, true} {
		ctx, cancel := context.WithCancelCause(t.Context())
		reason := errors.New("enough")
		s := newServer(t, func(w http.ResponseWriter, r *http.Request) {
			if begins {
				w.(http.Flusher).Flush()
			} else {
				cancel(reason)
			}
			<-r.Context().Done()
		})
		s.Start()
		response, err := post(ctx, Wrap(new(http.Transport)), s.URL, "")
		if err == nil {
			go cancel(reason)
			_, err = io.ReadAll(response.Body)
		}
		if !errors.Is(err, reason) {
			t.Errorf("with an answer begun (%t): %v", begins, err)
		}
	}
}

// script is a server that gives each connection's requests these answers, and hangs up.
func script(t *testing.T, answers ...string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			for _, answer := range answers {
				if _, err := http.ReadRequest(bufio.NewReader(conn)); err == nil {
					_, _ = io.WriteString(conn, answer)
				}
			}
			_ = conn.Close()
		}
	}()
	return "http://" + listener.Addr().String()
}

func TestOddServers(t *testing.T) {
	const ok = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"
	for name, c := range map[string]struct {
		answers []string
		want    string
	}{
		"closes with a 408":    {[]string{ok, "HTTP/1.1 408 Timeout\r\nContent-Length: 0\r\n\r\n"}, "ok<nil>"},
		"says too much":        {[]string{ok + "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nno", ok}, "ok<nil>"},
		"ends by hanging up":   {[]string{"HTTP/1.0 200 OK\r\n\r\nok"}, "ok<nil>"},
		"says nothing":         {[]string{""}, "EOF"},
		"cuts the body":        {[]string{ok[:len(ok)-1]}, "unexpected EOF"},
		"has endless headers":  {[]string{"HTTP/1.1 200 OK\r\n" + strings.Repeat("A: b\r\n", maxHeader/5)}, "larger than 1 MiB"},
		"has endless preludes": {[]string{strings.Repeat("HTTP/1.1 100 Continue\r\n\r\n", maxHeader/20)}, "larger than 1 MiB"},
	} {
		transport, address := Wrap(new(http.Transport)), script(t, c.answers...)
		for range 2 {
			if got := fmt.Sprint(call(t.Context(), transport, address, "")); !strings.HasSuffix(got, c.want) {
				t.Errorf("one that %s: %s", name, got)
			}
		}
		transport.CloseIdleConnections()
	}
}

func TestAProxyIsUsed(t *testing.T) {
	origin, proxy := newServer(t, echo), newServer(t, echo)
	origin.Start()
	proxy.Start()
	echoes(t, Wrap(&http.Transport{Proxy: func(*http.Request) (*url.URL, error) { return url.Parse(proxy.URL) }}), origin.URL, "x")
	if origin.opened.Load() != 0 {
		t.Error("the call went around the proxy")
	}
}
