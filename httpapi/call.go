package httpapi

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// DefaultPage is how many entries a page of a list has, unless the request says otherwise.
const DefaultPage = 1000

// Call is one request. Its readers note the first problem in Err, so a handler
// can read all its parameters and check once.
type Call struct {
	// OfferedPage is a page that the page of a refusal is to offer.
	OfferedPage string
	// Frame returns the header of a page for this request.
	Frame func() site.Frame
	// isDownload is set once a request has proved to be for a file or a zip.
	isDownload bool
	Writer     http.ResponseWriter
	Request    *http.Request
	server     *server
	Route      *BoundRoute
	// ID is the path's parameter, and RawID the same before decoding.
	ID, RawID string

	// extended is the CN's or the MN's own type of call, which embeds this one and adds the caller.
	extended any

	// LimitName is the name under which the caller takes its turns, in its lane.
	LimitName string
	Lane      Lane
	lease     *lease

	Query    url.Values
	Form     map[string][]byte // nil until read
	Err      error
	Answered bool
}

// Context returns the request's context.
func (c *Call) Context() context.Context { return c.Request.Context() }

// NoteError keeps an error in Err, unless an earlier one is there.
func (c *Call) NoteError(err error) { c.Err = cmp.Or(c.Err, err) }

// IdempotencyKey returns the key under which the client may repeat the request.
func (c *Call) IdempotencyKey() string { return c.Request.Header.Get("Idempotency-Key") }

// Token returns the bearer token, or "" if there is no Authorization.
func (c *Call) Token() (string, error) {
	header := c.Request.Header.Get("Authorization")
	if header == "" && c.Route.Has(FormToken) {
		if c.Form == nil {
			c.NoteError(c.readForm(nil))
		}
		if field := c.Form["token"]; len(field) > 0 { // never from the query, which is logged
			header = "Bearer " + string(field)
		}
	}
	scheme, token, _ := strings.Cut(header, " ")
	token = strings.TrimSpace(token)
	if header != "" && (!strings.EqualFold(scheme, "Bearer") || token == "" || len(token) > auth.MaxTokenLength) {
		return "", dataone.InvalidToken.Errorf("the Authorization header must be the word Bearer, a space and a token")
	}
	return token, nil
}

// Certificate returns the holder of the client's certificate. A request from a web page has none.
func (c *Call) Certificate() auth.Identity {
	if c.Request.TLS == nil || c.Request.Header.Get("Origin") != "" {
		return auth.Identity{}
	}
	return auth.CertificateIdentity(c.Request.TLS)
}

// Address returns the client's IP address: the nearest that is not a trusted proxy's.
func (c *Call) Address() string {
	peer, _ := netip.ParseAddrPort(c.Request.RemoteAddr)
	address := peer.Addr().Unmap()
	if len(c.server.TrustedProxies) > 0 {
		for _, hop := range slices.Backward(strings.Split(strings.Join(c.Request.Header.Values("X-Forwarded-For"), ","), ",")) {
			before, err := netip.ParseAddr(strings.TrimSpace(hop))
			if err != nil || !slices.ContainsFunc(c.server.TrustedProxies, func(p netip.Prefix) bool {
				return p.Contains(address)
			}) {
				break
			}
			address = before.Unmap().WithZone("")
		}
	}
	return address.String()
}

// UserAgent returns the client's User-Agent as the event log keeps it.
func (c *Call) UserAgent() string { return mnproto.UserAgent(c.Request.UserAgent()) }

// PathID returns the identifier in the path.
func (c *Call) PathID() string {
	if c.ID == "-" && strings.HasPrefix(c.Request.URL.RawQuery, "id=") { // a browser cannot put "." or ".." in a path
		c.ID = c.Optional("id")
	}
	c.NoteError(dataone.CheckIdentifier(c.ID))
	return c.ID
}

// Lookup finds the first of several names in the body, then in the query.
func (c *Call) Lookup(names ...string) (value string, given bool) {
	if c.Form == nil && c.Route.Body != NoBody {
		c.NoteError(c.readForm(nil))
	}
	if c.Query == nil && c.Request.URL.RawQuery != "" {
		var err error // identifiers have semicolons, which Go would take for separators
		if c.Query, err = url.ParseQuery(strings.ReplaceAll(c.Request.URL.RawQuery, ";", "%3B")); err != nil {
			c.NoteError(dataone.InvalidRequest.Errorf("the query is malformed: %v", err))
		}
	}
	for _, name := range names {
		if data, ok := c.Form[name]; ok {
			return string(data), true
		}
		if c.Query.Has(name) {
			return c.Query.Get(name), true
		}
	}
	return "", false
}

// Optional reads a parameter, or returns "" if it is not given.
func (c *Call) Optional(names ...string) string {
	value, _ := c.Lookup(names...)
	return value
}

// QueryID reads an optional identifier from the query. Identifiers have no
// spaces, so one that arrives was a plus that nobody escaped.
func (c *Call) QueryID(names ...string) string {
	return strings.ReplaceAll(c.Optional(names...), " ", "+")
}

// Required reads a parameter that must not be empty.
func (c *Call) Required(names ...string) string {
	value := c.Optional(names...)
	if value == "" {
		c.NoteError(dataone.InvalidRequest.Errorf("the parameter %s is missing or empty", names[0]))
	}
	return value
}

// Identifier reads a required parameter that is an identifier.
func (c *Call) Identifier(names ...string) string {
	id := c.Required(names...)
	c.NoteError(dataone.CheckIdentifier(id))
	return id
}

// Subject reads a subject that is plain, or a subject document as Python sends.
func (c *Call) Subject(name string) string {
	doc := dataone.Subject{Value: strings.TrimSpace(c.Required(name))}
	if strings.HasPrefix(doc.Value, "<") {
		c.NoteError(dataone.ParseXML([]byte(doc.Value), &doc))
	}
	c.NoteError(dataone.CheckSubject(doc.Value))
	return doc.Value
}

// ReadDocument decodes a required parameter that is an XML document.
func (c *Call) ReadDocument(doc dataone.Document, names ...string) {
	if text := c.Required(names...); text != "" {
		c.NoteError(dataone.ParseXML([]byte(text), doc))
	}
}

// SystemMetadata reads the sysmeta part, which must describe pid if that is given.
func (c *Call) SystemMetadata(pid string) *dataone.SystemMetadata {
	m, err := ParseSystemMetadata([]byte(c.Required("sysmeta")))
	if err == nil && pid != "" && m.Identifier != pid {
		err = dataone.InvalidSystemMetadata.Errorf("the request is for %.900q but the system metadata is for %.900q; "+
			"make them the same", pid, m.Identifier)
	}
	c.NoteError(err)
	return m
}

// ParseSystemMetadata decodes and validates a document.
func ParseSystemMetadata(data []byte) (*dataone.SystemMetadata, error) {
	m := new(dataone.SystemMetadata)
	if err := dataone.ParseXML(data, m); err != nil {
		return m, dataone.InvalidSystemMetadata.Errorf("%s", dataone.Describe(err))
	}
	return m, m.Validate()
}

// Number reads a parameter that is a whole number from 0 up.
func (c *Call) Number(name string, fallback int64) int64 {
	text := strings.TrimSpace(c.Optional(name))
	if text == "" {
		return fallback
	}
	n, err := strconv.ParseInt(text, 10, 62)
	if err != nil || n < 0 {
		c.NoteError(dataone.InvalidRequest.Errorf("%s is %.60q, not a whole number from 0 up", name, text))
	}
	return n
}

// Boolean reads a parameter that is true or false.
func (c *Call) Boolean(name string, fallback bool) bool {
	text := strings.TrimSpace(c.Optional(name))
	value, err := strconv.ParseBool(cmp.Or(text, strconv.FormatBool(fallback)))
	if err != nil {
		c.NoteError(dataone.InvalidRequest.Errorf("%s is %.60q, not true or false", name, text))
	}
	return value
}

// Time reads an optional time, and returns zero if it is not given.
func (c *Call) Time(name string) (at dataone.Time) {
	if text := c.Optional(name); text != "" {
		c.NoteError(at.UnmarshalText([]byte(text)))
		at = cmp.Or(at, -1) // zero would mean no bound
	}
	return at
}

// PageSize reads how many entries of a list are asked for.
func (c *Call) PageSize() int { return int(min(c.Number("count", DefaultPage), api.MaxPage)) }

// Permission reads the parameter named action.
func (c *Call) Permission() dataone.Permission {
	p := dataone.Permission(c.Required("action"))
	c.NoteError(p.Validate())
	return p
}

// TreatAs notes that a client meant another method than its route's, so that
// errors carry that method's codes.
func (c *Call) TreatAs(name string) {
	other := *c.Route
	other.Name = name
	c.Route = &other
}

// NamedPID returns the identifier in the path or else in the pid field: the
// specification and R put it in different places.
func (c *Call) NamedPID() string {
	if c.ID == "" {
		c.ID = c.Identifier("pid")
	}
	return c.PathID()
}

// AnyCall is a node's own type of call, which embeds Call.
type AnyCall interface{ base() *Call }

func (c *Call) base() *Call { return c }
