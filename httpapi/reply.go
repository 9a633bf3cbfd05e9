package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/web/landing"
	"github.com/cairn-federation/cairn/internal/web/portal"
)

var (
	typeXML  = []string{"text/xml; charset=utf-8"} // the only type under which R reads an error
	typeJSON = []string{"application/json"}
	typeText = []string{"text/plain; charset=utf-8"}
	varies   = []string{"Accept, Origin"}
	// What a caller with credentials is told may be for it alone.
	notToBeStored = []string{"private, no-store"}
	buffers       = sync.Pool{New: func() any { return new([]byte) }}
)

func (c *call) accepts(mediaType string) bool {
	return strings.Contains(c.r.Header.Get("Accept"), mediaType)
}

// wantsJSON is true if JSON is asked for ahead of XML. R's default lists both,
// JSON first, and means XML; so only a list without XML counts.
func (c *call) wantsJSON() bool {
	return c.accepts("application/json") && !c.accepts("/xml") || c.route != nil && c.route.returns == "JSON"
}

func (c *call) send(status int, contentType []string, body []byte) {
	h := c.w.Header()
	h["Content-Type"], h["Content-Length"], h["Vary"] = contentType, []string{strconv.Itoa(len(body))}, varies
	c.answered = true
	c.w.WriteHeader(status)
	_ = c.write(body) // the client has gone
}

// reply sends a document as XML or, on request, as JSON.
func (c *call) reply(status int, doc dataone.Document) error {
	if c.route != nil && c.route.api == v1 {
		doc = dataone.InVersion1(doc)
	}
	if c.wantsJSON() {
		return sendJSON(c, status, doc)
	}
	buffer := buffers.Get().(*[]byte)
	*buffer = dataone.AppendXML((*buffer)[:0], doc)
	c.send(status, typeXML, *buffer)
	if cap(*buffer) <= 64<<10 {
		buffers.Put(buffer)
	}
	return nil
}

// answer sends a document, unless getting it failed.
func (c *call) answer(doc dataone.Document, err error) error {
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, doc)
}

func (c *call) answerID(id string, err error) error {
	return c.answer(&dataone.Identifier{Value: id}, err)
}

func replyJSON[T any](c *call, value T) error { return sendJSON(c, http.StatusOK, value) }

func sendJSON[T any](c *call, status int, value T) error {
	body, err := json.Marshal(value)
	if err == nil {
		c.send(status, typeJSON, append(body, '\n'))
	}
	return err
}

func (c *call) text(line string) error {
	c.send(http.StatusOK, typeText, []byte(line+"\n"))
	return nil
}

func (c *call) sendPage(status int, page []byte) {
	c.w.Header().Set("Content-Security-Policy", landing.Policy)
	c.send(status, []string{"text/html; charset=utf-8"}, page)
}

func (c *call) delegate(handler http.Handler) error {
	c.answered = true
	handler.ServeHTTP(c.w, c.r)
	return nil
}

// exception is the one place where an error becomes a DataONE exception.
func (c *call) exception(err error) *dataone.Error {
	known, ok := errors.AsType[*dataone.Error](err)
	switch {
	case ok:
		known = new(*known)
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		known = dataone.Unavailable("the request ran out of time")
	default:
		c.server.Log.Error("a request failed", "method", c.route.name, "error", err)
		known = dataone.ServiceFailure.Errorf("this node failed to do that; its log has the cause")
	}
	known.DetailCode, known.NodeID = "0", c.server.nodeID
	if c.route != nil {
		known.DetailCode = strconv.Itoa(detailCodes[c.route.name][string(known.Name)])
	}
	return known
}

func (c *call) fail(err error) *dataone.Error {
	refusal, h := c.exception(err), c.w.Header()
	if c.answered { // only a broken stream can tell the client now
		c.server.Log.Warn("an answer was broken off", "method", c.route.name, "error", err)
		panic(http.ErrAbortHandler)
	}
	if refusal.Temporary() {
		h.Set("Retry-After", "1")
	}
	if refusal.Code == http.StatusUnauthorized {
		h.Set("WWW-Authenticate", "Bearer")
	}
	if c.r.Method == http.MethodHead || c.route != nil && c.route.is(describing) {
		for name, value := range map[string]string{"Name": string(refusal.Name), "ErrorCode": strconv.Itoa(refusal.Code), "DetailCode": refusal.DetailCode,
			"Description": refusal.Description, "Identifier": refusal.Identifier, "NodeId": refusal.NodeID} {
			h["DataONE-Exception-"+name] = []string{headerText(value)}
		}
	}
	c.drain()
	if c.route != nil && c.route.is(browsed) && c.accepts("text/html") {
		c.sendPage(refusal.Code, c.pageFor(err, refusal))
		return refusal
	}
	_ = c.reply(refusal.Code, refusal) // an exception always encodes
	return refusal
}

func (c *call) pageFor(err error, refusal *dataone.Error) []byte {
	if problem, hasPage := errors.AsType[portal.Problem](err); hasPage {
		return problem.Page()
	}
	return landing.Problem(refusal, c.route.name == "CNView.view", c.instead)
}

func headerText(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return ' '
		}
		return r
	}, text)
}
