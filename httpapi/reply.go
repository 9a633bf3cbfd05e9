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
	"github.com/cairn-federation/cairn/internal/web/site"
)

var (
	TypeXML  = []string{"text/xml; charset=utf-8"} // the only type under which R reads an error
	TypeJSON = []string{"application/json"}
	TypeText = []string{"text/plain; charset=utf-8"}
	varies   = []string{"Accept, Origin"}
	// What a caller with credentials is told may be for it alone.
	NotToBeStored = []string{"private, no-store"}
	buffers       = sync.Pool{New: func() any { return new([]byte) }}
)

// Accepts reports whether the Accept header lists a media type.
func (c *Call) Accepts(mediaType string) bool {
	return strings.Contains(c.Request.Header.Get("Accept"), mediaType)
}

// wantsJSON is true if JSON is asked for ahead of XML. R's default lists both,
// JSON first, and means XML; so only a list without XML counts.
func (c *Call) wantsJSON() bool {
	return c.Accepts("application/json") && !c.Accepts("/xml") || c.Route != nil && c.Route.Returns == "JSON"
}

// Send sends a whole answer.
func (c *Call) Send(status int, contentType []string, body []byte) {
	h := c.Writer.Header()
	h["Content-Type"], h["Content-Length"], h["Vary"] = contentType, []string{strconv.Itoa(len(body))}, varies
	c.Answered = true
	c.Writer.WriteHeader(status)
	_ = c.SendPart(body) // the client has gone
}

// Reply sends a document as XML or, on request, as JSON.
func (c *Call) Reply(status int, doc dataone.Document) error {
	if c.Route != nil && c.Route.API == V1 {
		doc = dataone.InVersion1(doc)
	}
	if c.wantsJSON() {
		return sendJSON(c, status, doc)
	}
	buffer := buffers.Get().(*[]byte)
	*buffer = dataone.AppendXML((*buffer)[:0], doc)
	c.Send(status, TypeXML, *buffer)
	if cap(*buffer) <= 64<<10 {
		buffers.Put(buffer)
	}
	return nil
}

// Answer sends a document, unless getting it failed.
func (c *Call) Answer(doc dataone.Document, err error) error {
	if err != nil {
		return err
	}
	return c.Reply(http.StatusOK, doc)
}

// AnswerID sends an identifier document, unless getting the identifier failed.
func (c *Call) AnswerID(id string, err error) error {
	return c.Answer(&dataone.Identifier{Value: id}, err)
}

// ReplyJSON answers with a value that has no XML form.
func (c *Call) ReplyJSON(value any) error { return sendJSON(c, http.StatusOK, value) }

func sendJSON[T any](c *Call, status int, value T) error {
	body, err := json.Marshal(value)
	if err == nil {
		c.Send(status, TypeJSON, append(body, '\n'))
	}
	return err
}

// SendText sends one line of plain text.
func (c *Call) SendText(line string) error {
	c.Send(http.StatusOK, TypeText, []byte(line+"\n"))
	return nil
}

// SendDocument sends a page of the site, unless rendering it failed.
func (c *Call) SendDocument(status int, page site.Document, err error) error {
	if err != nil {
		return err
	}
	page.SetHeaders(c.Writer.Header())
	c.Send(status, []string{"text/html; charset=utf-8"}, page.HTML)
	return nil
}

// noFrame is that of a member node's own pages.
func noFrame() site.Frame { return site.Frame{} }

// Delegate leaves the answer to another handler.
func (c *Call) Delegate(handler http.Handler) error {
	c.Answered = true
	handler.ServeHTTP(c.Writer, c.Request)
	return nil
}

// Exception is the one place where an error becomes a DataONE exception.
func (c *Call) Exception(err error) *dataone.Error {
	known, ok := errors.AsType[*dataone.Error](err)
	switch {
	case ok:
		known = new(*known)
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		known = dataone.Unavailable("the request ran out of time")
	default:
		c.server.Log.Error("a request failed", "method", c.Route.Name, "error", err)
		known = dataone.ServiceFailure.Errorf("this node failed to do that; its log has the cause")
	}
	known.DetailCode, known.NodeID = "0", c.server.nodeID
	if c.Route != nil {
		known.DetailCode = strconv.Itoa(detailCodes[c.Route.Name][string(known.Name)])
	}
	return known
}

func (c *Call) fail(err error) *dataone.Error {
	refusal, h := c.Exception(err), c.Writer.Header()
	if c.Answered { // only a broken stream can tell the client now
		c.server.Log.Warn("an answer was broken off", "method", c.Route.Name, "error", err)
		panic(http.ErrAbortHandler)
	}
	if refusal.Temporary() {
		h.Set("Retry-After", "1")
	}
	if refusal.Code == http.StatusUnauthorized {
		h.Set("WWW-Authenticate", "Bearer")
	}
	if c.Request.Method == http.MethodHead || c.Route != nil && c.Route.Has(Describing) {
		for name, value := range map[string]string{"Name": string(refusal.Name), "ErrorCode": strconv.Itoa(refusal.Code),
			"DetailCode":  refusal.DetailCode,
			"Description": refusal.Description, "Identifier": refusal.Identifier, "NodeId": refusal.NodeID} {
			h["DataONE-Exception-"+name] = []string{headerText(value)}
		}
	}
	c.drain()
	if c.Route != nil && c.Route.Has(Browsed) && c.Accepts("text/html") {
		if page, err := c.pageFor(err, refusal); c.SendDocument(refusal.Code, page, err) == nil {
			return refusal
		}
	}
	_ = c.Reply(refusal.Code, refusal) // an exception always encodes
	return refusal
}

func (c *Call) pageFor(err error, refusal *dataone.Error) (site.Document, error) {
	if problem, hasPage := errors.AsType[errorWithPage](err); hasPage {
		return problem.Page(c.Frame())
	}
	problem := landing.Problem{Frame: c.Frame(), Refusal: refusal, Instead: c.OfferedPage, IsDownload: c.isDownload}
	return problem.Render()
}

func headerText(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return ' '
		}
		return r
	}, text)
}

// errorWithPage is an error that has its own page for a browser.
type errorWithPage interface {
	error
	Page(site.Frame) (site.Document, error)
}
