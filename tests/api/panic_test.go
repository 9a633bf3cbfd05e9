package api

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/node"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// panickingBody panics in the handler that reads it first.
type panickingBody struct {
	io.ReadCloser
	cause error
}

func (b *panickingBody) Read(p []byte) (int, error) {
	if cause := b.cause; cause != nil {
		b.cause = nil
		panic(cause)
	}
	return b.ReadCloser.Read(p)
}

// panickingWriter panics in the handler once the start of its answer is with the client.
type panickingWriter struct{ http.ResponseWriter }

func (w panickingWriter) Write(p []byte) (int, error) {
	_, _ = w.ResponseWriter.Write(p[:1])
	_ = http.NewResponseController(w.ResponseWriter).Flush()
	panic("a fault in mid-answer")
}

// panicOnRequest makes a handler panic at the point that the header Test-Panic names.
func panicOnRequest(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.Header.Get("Test-Panic") {
		case "early":
			r.Body = &panickingBody{r.Body, io.ErrNoProgress}
		case "abort":
			r.Body = &panickingBody{r.Body, http.ErrAbortHandler}
		case "late":
			w = panickingWriter{w}
		}
		next.ServeHTTP(w, r)
	})
}

func TestAPanicInAHandlerIsLoggedCountedAndAnswered(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) { c.Wrap = panicOnRequest }
		n.MN = func(c *node.MNConfig) { c.Wrap = panicOnRequest }
	}})
	breaks := func(n *Node, method, path, when string) bool {
		request, err := http.NewRequestWithContext(Ctx, method, n.URL()+path, strings.NewReader("scheme=UUID"))
		Must(t, err)
		request.Header.Set("Test-Panic", when)
		request.Header.Set("Authorization", "Bearer "+f.Alice)
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		response, err := f.HTTP.Do(request)
		if err != nil {
			return true
		}
		defer func() { _ = response.Body.Close() }()
		_, err = io.ReadAll(response.Body)
		return err != nil
	}
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		Equal(t, "an aborted handler breaks the connection", breaks(n, "POST", "/v2/generate", "abort"), true)
		Has(t, "the count after an abort", f.Ok("", n, "GET /metrics").Body, "cairn_http_panics_total 0\n")

		failure := f.Want("ServiceFailure", f.Alice, n, "POST generate", "scheme", "UUID", "Test-Panic:", "early")
		Equal(t, "the client is told the cause", strings.Contains(failure.Body, io.ErrNoProgress.Error()), false)
		Equal(t, "a late panic breaks the connection", breaks(n, "GET", "/v2/node", "late"), true)

		Has(t, "the count", f.Ok("", n, "GET /metrics").Body, "cairn_http_panics_total 2\n")
		Equal(t, "errors in the log", strings.Count(n.Log(), "[ERROR] "+n.Name+": a request's handler panicked"), 2)
		for _, part := range []string{io.ErrNoProgress.Error(), "a fault in mid-answer", "panickingWriter.Write"} {
			Has(t, "the log", n.Log(), part)
		}
	}
}
