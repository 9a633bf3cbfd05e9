// Package httpapi translates between HTTP and the nodes: routes, parameters,
// documents and errors. The rules are elsewhere.
package httpapi

import "github.com/cairn-federation/cairn/dataone"

// route is one operation. The router, the checks before a handler runs and the
// OpenAPI document all come from it. Every route states its api, least and body.
type route struct {
	api api
	// pattern is a method and a path under the api. A final {name} takes the rest
	// of the path.
	pattern string
	// name is the specification's, or one under "Cairn" for our own routes.
	name string
	// least is who gets as far as the handler. An object's own rules may ask for more.
	least role
	// action, if set, is how a refusal names what the caller may not do.
	action string
	body   *bodyLimit
	// params lists ?query parameters, ^headers, form fields, @files, and a JSON =body or one of ~bytes,
	// each with ! if it is required.
	params string
	// returns names the answer's type, if it has a body.
	returns string
	// headers lists those of the answer that a caller needs.
	headers string
	// status is that of success, if it is neither 200 nor a redirection.
	status int
	// refusal is the event to log, as refused, when the caller is not authorized.
	refusal string
	traits  trait
	// handle is nil for a method that is not implemented.
	handle func(*call) error
}

// api is the version of the DataONE API that a route hangs under.
type api string

const (
	v1 api = "v1"
	v2 api = "v2"
	// A route of both versions is bound once under each.
	both api = "v1 and v2"
	// An unversioned route hangs under the node's root.
	unversioned api = "none"
)

// role is a kind of caller.
type role string

const (
	anyone   role = "anyone"
	signedIn role = "signed-in"
	// On an MN, a CN counts as an administrator.
	administrator role = "administrator"

	// For CNs: a member node for itself, a member node for its client, and the
	// holder of a token made for this CN alone or of a replica target's certificate.
	memberNode    role = "member-node"
	relayedClient role = "relayed-client"
	fetchingNode  role = "fetching-node"

	// For MNs.
	coordinatingNode role = "coordinating-node"
)

// bodyLimit is the most that a route reads of a request's body.
type bodyLimit struct {
	bytes     int64 // negative for no limit
	exception dataone.Exception
	advice    string
	// weight is the memory that handling takes, for each byte of the body.
	weight int64
}

// cost is the memory for a body of a length, which is negative if unknown.
func (l *bodyLimit) cost(length int64) int64 {
	limit := l.bytes
	if l == objectBody {
		limit = 1 << 20 // the system metadata
	}
	if length < 0 || length > limit {
		length = limit
	}
	if l == batchBody {
		return l.weight*length + 2*largePiece
	}
	return l.weight * length
}

var (
	// A body sent to a route that takes none is ignored.
	noBody = &bodyLimit{}
	// This leaves room for the framing around the 4 MiB that a form may hold.
	formBody     = &bodyLimit{5 << 20, dataone.InvalidRequest, "in an access policy, a group can stand for many subjects", documentCost}
	tokenBody    = &bodyLimit{64 << 10, dataone.InvalidRequest, "send only the token", 1}
	queryBody    = &bodyLimit{1 << 20, dataone.InvalidRequest, "split the query", documentCost}
	settingsBody = &bodyLimit{1 << 20, dataone.InsufficientResources, "split the request", documentCost}
	// This holds 10,000 identifiers of the greatest length.
	batchBody = &bodyLimit{40 << 20, dataone.InsufficientResources, "split the request", 3}
	// This holds the most questions that an MN sends at once, with the longest
	// tokens and every character escaped. Its clients choose those.
	messageBody = &bodyLimit{40 << 20, dataone.InsufficientResources, "split the request", documentCost}
	// This holds 256 claims or objects to audit, with the longest identifiers escaped.
	accountBody = &bodyLimit{5 << 20, dataone.InsufficientResources, "split the request", documentCost}
	// This holds a full parcel. Its handler asks for the memory.
	parcelBody = &bodyLimit{8 << 20, dataone.InsufficientResources, "split the request", 0}
	// This holds the identifiers of a parcel, of the greatest length and escaped.
	parcelListBody = &bodyLimit{2 << 20, dataone.InsufficientResources, "split the request", 3}
	// The disk bounds an object, and the parts beside it are bounded as a form's.
	objectBody = &bodyLimit{bytes: -1, weight: documentCost}
)

func (l *bodyLimit) exceeded() error {
	return l.exception.Errorf("the body is larger than the limit of %d MiB; %s", l.bytes>>20, l.advice)
}

// trait is a way in which a route departs from the usual.
type trait uint16

const (
	// A probe is never rate limited, so that a busy client cannot make a node look dead.
	probe trait = 1 << iota
	// An anonymous route does not look at the caller's token.
	anonymous
	// A betweenNodes route takes a message of mnproto, whose version is checked.
	betweenNodes
	// A redirecting route succeeds with 303.
	redirecting
	// A describing route also puts an exception in headers, since R describes with GET.
	describing
	// A nested route matches only if its parameter has a slash.
	nested
	// A certifiable route takes a client's certificate that a member node passes on.
	certifiable
	// A browsed route answers a browser's failure with a page.
	browsed
	// A formToken route takes the token as a field, which is how a browser can save a private file.
	formToken
	// A reporting route is served while restored CNs wait for the member nodes to report.
	reporting
	// A stateless route says nothing of the federation's state, and so is served whatever becomes of that.
	stateless
	// An uploading route takes a ticket for uploads that a member node passes on.
	uploading
)

func (r *route) is(t trait) bool { return r.traits&t != 0 }
