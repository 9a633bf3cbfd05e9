package httpapi

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"runtime/debug"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// recoverPanic is deferred for each request. Without it net/http would report a panic only in the
// debug log, and close the connection.
func (s *server) recoverPanic(c *Call, w *trackedWriter) {
	cause := recover()
	if cause == nil {
		return
	}
	if err, _ := cause.(error); errors.Is(err, http.ErrAbortHandler) { // This is how a handler breaks off an answer on purpose.
		panic(cause)
	}
	s.panics.Inc()
	method := "unknown"
	if c.Route != nil {
		method = c.Route.Name
	}
	s.Log.Error("a request's handler panicked; please report this",
		"method", method, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
	if w.begun {
		panic(http.ErrAbortHandler)
	}
	maps.DeleteFunc(w.Header(), func(name string, _ []string) bool { return describesAnswer(name) })
	w.Header()["Cache-Control"] = NotToBeStored
	c.Answered = false
	s.refuse(c, dataone.ServiceFailure.Errorf("this node failed to do that; its log has the cause"))
}

// describesAnswer tells the headers of an answer that will not be sent from those that every answer has.
func describesAnswer(header string) bool {
	return !strings.HasPrefix(header, "Access-Control-") && header != "X-Content-Type-Options"
}

// trackedWriter notes whether an answer has begun. The flag Call.Answered cannot tell that, since a
// handler sets it before it gives the request to a library.
type trackedWriter struct {
	http.ResponseWriter
	begun bool
}

func (w *trackedWriter) WriteHeader(status int) {
	w.begun = true
	w.ResponseWriter.WriteHeader(status)
}

func (w *trackedWriter) Write(p []byte) (int, error) {
	w.begun = true
	return w.ResponseWriter.Write(p)
}

// ReadFrom lets the kernel go on sending files by itself.
func (w *trackedWriter) ReadFrom(r io.Reader) (int64, error) {
	w.begun = true
	return io.Copy(w.ResponseWriter, r)
}

// FlushError is what http.ResponseController calls to flush.
func (w *trackedWriter) FlushError() error {
	w.begun = true
	return http.NewResponseController(w.ResponseWriter).Flush()
}

// Unwrap lets http.ResponseController set deadlines.
func (w *trackedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
