// Package httpapi is the HTTP server that CNs and MNs share: the router, limits, parameters,
// replies and errors. The routes are in cnapi and mnapi, and the rules are elsewhere.
package httpapi

import "github.com/cairn-federation/cairn/dataone"

// Route is one operation. The router, the checks before a handler runs and the
// OpenAPI document all come from it. Every route states its API, Least and Body.
// C is the type of call that its handler takes.
type Route[C any] struct {
	API APIVersion
	// Pattern is a method and a path under the api. A final {name} takes the rest
	// of the path.
	Pattern string
	// Name is the specification's, or one under "Cairn" for our own routes.
	Name string
	// Least is who gets as far as the handler. An object's own rules may ask for more.
	Least Role
	// Action, if set, is how a refusal names what the caller may not do.
	Action string
	Body   *BodyLimit
	// Params lists ?query parameters, ^headers, form fields, @files, and a JSON =body or one of ~bytes,
	// each with ! if it is required.
	Params string
	// Returns names the answer's type, if it has a body.
	Returns string
	// Headers lists those of the answer that a caller needs.
	Headers string
	// Status is that of success, if it is neither 200 nor a redirection.
	Status int
	// Refusal is the event to log, as refused, when the caller is not authorized.
	Refusal string
	Traits  Trait
	// Handle is nil for a method that is not implemented.
	Handle func(C) error
}

// forBaseCall returns the route with a handler that the router can call for either kind of node.
func (r Route[C]) forBaseCall() Route[*Call] {
	base := Route[*Call]{
		API: r.API, Pattern: r.Pattern, Name: r.Name, Least: r.Least, Action: r.Action, Body: r.Body, Params: r.Params,
		Returns: r.Returns, Headers: r.Headers, Status: r.Status, Refusal: r.Refusal, Traits: r.Traits,
	}
	if r.Handle != nil {
		base.Handle = func(c *Call) error { return r.Handle(c.extended.(C)) }
	}
	return base
}

// APIVersion is the version of the DataONE API that a route hangs under.
type APIVersion string

const (
	V1 APIVersion = "v1"
	V2 APIVersion = "v2"
	// A route of both versions is bound once under each.
	BothVersions APIVersion = "v1 and v2"
	// An Unversioned route hangs under the node's root.
	Unversioned APIVersion = "none"
)

// Role is a kind of caller.
type Role string

const (
	Anyone   Role = "anyone"
	SignedIn Role = "signed-in"
	// On an MN, a CN counts as an administrator.
	Administrator Role = "administrator"

	// For CNs: a member node for itself, a member node for its client, and the
	// holder of a token made for this CN alone or of a replica target's certificate.
	MemberNode    Role = "member-node"
	RelayedClient Role = "relayed-client"
	FetchingNode  Role = "fetching-node"

	// For MNs.
	CoordinatingNode Role = "coordinating-node"
)

// BodyLimit is the most that a route reads of a request's body.
type BodyLimit struct {
	bytes     int64 // negative for no limit
	exception dataone.Exception
	advice    string
	// weight is the memory that handling takes, for each byte of the body.
	weight int64
}

// cost is the memory for a body of a length, which is negative if unknown.
func (l *BodyLimit) cost(length int64) int64 {
	limit := l.bytes
	if l == ObjectBody {
		limit = 1 << 20 // the system metadata
	}
	if length < 0 || length > limit {
		length = limit
	}
	if l == BatchBody {
		return l.weight*length + 2*MaxAnswerPiece
	}
	return l.weight * length
}

var (
	// A body sent to a route that takes none is ignored.
	NoBody = &BodyLimit{}
	// This leaves room for the framing around the 4 MiB that a form may hold.
	FormBody = &BodyLimit{5 << 20, dataone.InvalidRequest, "in an access policy, a group can stand for many subjects",
		DocumentCost}
	TokenBody    = &BodyLimit{64 << 10, dataone.InvalidRequest, "send only the token", 1}
	QueryBody    = &BodyLimit{1 << 20, dataone.InvalidRequest, "split the query", DocumentCost}
	SettingsBody = &BodyLimit{1 << 20, dataone.InsufficientResources, "split the request", DocumentCost}
	// This holds 10,000 identifiers of the greatest length.
	BatchBody = &BodyLimit{40 << 20, dataone.InsufficientResources, "split the request", 3}
	// This holds the most questions that an MN sends at once, with the longest
	// tokens and every character escaped. Its clients choose those.
	MessageBody = &BodyLimit{40 << 20, dataone.InsufficientResources, "split the request", DocumentCost}
	// This holds 256 claims or objects to audit, with the longest identifiers escaped.
	InventoryBody = &BodyLimit{5 << 20, dataone.InsufficientResources, "split the request", DocumentCost}
	// This holds the largest science metadata that has a view.
	DocumentBody = &BodyLimit{32 << 20, dataone.InsufficientResources, "describe the dataset by a shorter document", 3}
	// This holds a full parcel. Its handler asks for the memory.
	ParcelBody = &BodyLimit{8 << 20, dataone.InsufficientResources, "split the request", 0}
	// This holds the identifiers of a parcel, of the greatest length and escaped.
	ParcelListBody = &BodyLimit{2 << 20, dataone.InsufficientResources, "split the request", 3}
	// The disk bounds an object, and the parts beside it are bounded as a form's.
	ObjectBody = &BodyLimit{bytes: -1, weight: DocumentCost}
)

func (l *BodyLimit) exceeded() error {
	return l.exception.Errorf("the body is larger than the limit of %d MiB; %s", l.bytes>>20, l.advice)
}

// Trait is a way in which a route departs from the usual.
type Trait uint32

const (
	// A Probe is never rate limited, so that a busy client cannot make a node look dead.
	Probe Trait = 1 << iota
	// An Anonymous route does not look at the caller's token.
	Anonymous
	// A BetweenNodes route takes a message of mnproto, whose version is checked.
	BetweenNodes
	// A Redirecting route succeeds with 303.
	Redirecting
	// A Describing route also puts an exception in headers, since R describes with GET.
	Describing
	// A Nested route matches only if its parameter has a slash.
	Nested
	// A Certifiable route takes a client's certificate that a member node passes on.
	Certifiable
	// A Browsed route answers a browser's failure with a page.
	Browsed
	// A FormToken route takes the token as a field, which is how a browser can save a private file.
	FormToken
	// A Reporting route is served while restored CNs wait for the member nodes to report.
	Reporting
	// A Stateless route says nothing of the federation's state, and so is served whatever becomes of that.
	Stateless
	// An Uploading route takes a ticket for uploads that a member node passes on.
	Uploading
	// A Visited route takes a browser's cookies in place of a token. It must change nothing.
	Visited
	// A NamesNobody route hides the authors from the holder of an anonymous link. All other routes refuse that token.
	NamesNobody
)

// Has reports whether the route has any of these traits.
func (r *Route[C]) Has(t Trait) bool { return r.Traits&t != 0 }
