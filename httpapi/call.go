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
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

const defaultPage = 1000

// call is one request. Its readers note the first problem in err, so a handler
// can read all its parameters and check once.
type call struct {
	// instead is a page that the page of a refusal is to offer.
	instead string
	w       http.ResponseWriter
	r       *http.Request
	server  *server
	route   *bound
	// id is the path's parameter, and rawID the same before decoding.
	id, rawID string

	caller fsm.Caller    // on a CN
	client member.Caller // on an MN
	// certified is set if the caller is known by a certificate that an MN passed on.
	certified bool

	// limited is the name under which the caller takes its turns, in its lane.
	limited string
	lane    lane
	lease   *lease

	query    url.Values
	form     map[string][]byte // nil until read
	err      error
	answered bool
}

func (c *call) ctx() context.Context { return c.r.Context() }

func (c *call) note(err error) { c.err = cmp.Or(c.err, err) }

func (c *call) idempotencyKey() string { return c.r.Header.Get("Idempotency-Key") }

// token returns the bearer token, or "" if there is no Authorization.
func (c *call) token() (string, error) {
	header := c.r.Header.Get("Authorization")
	if header == "" && c.route.is(formToken) {
		if c.form == nil {
			c.note(c.readForm(nil))
		}
		if field := c.form["token"]; len(field) > 0 { // never from the query, which is logged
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

func (c *call) certificate() auth.Identity {
	if c.r.TLS == nil || c.r.Header.Get("Origin") != "" {
		return auth.Identity{}
	}
	return auth.CertificateIdentity(c.r.TLS)
}

// address returns the client's IP address: the nearest that is not a trusted proxy's.
func (c *call) address() string {
	peer, _ := netip.ParseAddrPort(c.r.RemoteAddr)
	address := peer.Addr().Unmap()
	if len(c.server.TrustedProxies) > 0 {
		for _, hop := range slices.Backward(strings.Split(strings.Join(c.r.Header.Values("X-Forwarded-For"), ","), ",")) {
			before, err := netip.ParseAddr(strings.TrimSpace(hop))
			if err != nil || !slices.ContainsFunc(c.server.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(address) }) {
				break
			}
			address = before.Unmap().WithZone("")
		}
	}
	return address.String()
}

func (c *call) userAgent() string { return mnproto.UserAgent(c.r.UserAgent()) }

// pathID returns the identifier in the path.
func (c *call) pathID() string {
	if c.id == "-" && strings.HasPrefix(c.r.URL.RawQuery, "id=") { // a browser cannot put "." or ".." in a path
		c.id = c.optional("id")
	}
	c.note(dataone.CheckIdentifier(c.id))
	return c.id
}

// lookup finds the first of several names in the body, then in the query.
func (c *call) lookup(names ...string) (value string, given bool) {
	if c.form == nil && c.route.body != noBody {
		c.note(c.readForm(nil))
	}
	if c.query == nil && c.r.URL.RawQuery != "" {
		var err error // identifiers have semicolons, which Go would take for separators
		if c.query, err = url.ParseQuery(strings.ReplaceAll(c.r.URL.RawQuery, ";", "%3B")); err != nil {
			c.note(dataone.InvalidRequest.Errorf("the query is malformed: %v", err))
		}
	}
	for _, name := range names {
		if data, ok := c.form[name]; ok {
			return string(data), true
		}
		if c.query.Has(name) {
			return c.query.Get(name), true
		}
	}
	return "", false
}

func (c *call) optional(names ...string) string {
	value, _ := c.lookup(names...)
	return value
}

// queryID reads an optional identifier from the query. Identifiers have no
// spaces, so one that arrives was a plus that nobody escaped.
func (c *call) queryID(names ...string) string {
	return strings.ReplaceAll(c.optional(names...), " ", "+")
}

func (c *call) required(names ...string) string {
	value := c.optional(names...)
	if value == "" {
		c.note(dataone.InvalidRequest.Errorf("the parameter %s is missing or empty", names[0]))
	}
	return value
}

func (c *call) identifier(names ...string) string {
	id := c.required(names...)
	c.note(dataone.CheckIdentifier(id))
	return id
}

// subject reads a subject that is plain, or a subject document as Python sends.
func (c *call) subject(name string) string {
	doc := dataone.Subject{Value: strings.TrimSpace(c.required(name))}
	if strings.HasPrefix(doc.Value, "<") {
		c.note(dataone.ParseXML([]byte(doc.Value), &doc))
	}
	c.note(dataone.CheckSubject(doc.Value))
	return doc.Value
}

func (c *call) document(doc dataone.Document, names ...string) {
	if text := c.required(names...); text != "" {
		c.note(dataone.ParseXML([]byte(text), doc))
	}
}

// systemMetadata reads the sysmeta part, which must describe pid if that is given.
func (c *call) systemMetadata(pid string) *dataone.SystemMetadata {
	m, err := parseSystemMetadata([]byte(c.required("sysmeta")))
	if err == nil && pid != "" && m.Identifier != pid {
		err = dataone.InvalidSystemMetadata.Errorf("the request is for %.900q but the system metadata is for %.900q; make them the same", pid, m.Identifier)
	}
	c.note(err)
	return m
}

func parseSystemMetadata(data []byte) (*dataone.SystemMetadata, error) {
	m := new(dataone.SystemMetadata)
	if err := dataone.ParseXML(data, m); err != nil {
		return m, dataone.InvalidSystemMetadata.Errorf("%s", dataone.Describe(err))
	}
	return m, m.Validate()
}

func (c *call) number(name string, fallback int64) int64 {
	text := strings.TrimSpace(c.optional(name))
	if text == "" {
		return fallback
	}
	n, err := strconv.ParseInt(text, 10, 62)
	if err != nil || n < 0 {
		c.note(dataone.InvalidRequest.Errorf("%s is %.60q, not a whole number from 0 up", name, text))
	}
	return n
}

// target returns the object in the path, with the version that the caller saw.
func (c *call) target() fsm.Target {
	c.required("serialVersion")
	return fsm.Target{ID: c.pathID(), SerialVersion: uint64(c.number("serialVersion", 0))}
}

func (c *call) boolean(name string, fallback bool) bool {
	text := strings.TrimSpace(c.optional(name))
	value, err := strconv.ParseBool(cmp.Or(text, strconv.FormatBool(fallback)))
	if err != nil {
		c.note(dataone.InvalidRequest.Errorf("%s is %.60q, not true or false", name, text))
	}
	return value
}

func (c *call) time(name string) (at dataone.Time) {
	if text := c.optional(name); text != "" {
		c.note(at.UnmarshalText([]byte(text)))
		at = cmp.Or(at, -1) // zero would mean no bound
	}
	return at
}

// page reads which part of a list is asked for, and waits for the memory that it takes.
func (c *call) page() fsm.Page {
	page := fsm.Page{From: c.time("fromDate"), To: c.time("toDate"), Start: int(min(c.number("start", 0), 1<<31-1)), Count: c.count()}
	c.spendOnPage(page.Count)
	return page
}

func (c *call) count() int { return int(min(c.number("count", defaultPage), fsm.MaxPage)) }

func (c *call) permission() dataone.Permission {
	p := dataone.Permission(c.required("action"))
	c.note(p.Validate())
	return p
}

// meaning notes that a client meant another method than its route's, so that
// errors carry that method's codes.
func (c *call) meaning(name string) {
	other := *c.route
	other.name = name
	c.route = &other
}
