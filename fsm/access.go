package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Role is what a token says of its subject.
type Role uint8

// The roles. A CN acts as an administrator.
const (
	User Role = iota
	MemberNode
	Administrator
	// A Reviewer holds a link. It reads what the public and its own subject may, and does nothing else.
	Reviewer
)

// Caller is who makes a request. An empty Subject is the public.
type Caller struct {
	Subject  string       `cbor:"1,keyasint,omitempty"` // in normal form
	Role     Role         `cbor:"2,keyasint,omitempty"`
	IssuedAt dataone.Time `cbor:"3,keyasint,omitempty"`
	// Via is the member node that took the request and passed it on.
	Via         string       `cbor:"4,keyasint,omitempty"`
	ViaIssuedAt dataone.Time `cbor:"5,keyasint,omitempty"`
	// The rest is for the event log. Node is where the client connected.
	Node      string `cbor:"6,keyasint,omitempty"`
	Address   string `cbor:"7,keyasint,omitempty"`
	UserAgent string `cbor:"8,keyasint,omitempty"`
	// Session is set if the token came from signing in, which needs format 2.
	Session string `cbor:"9,keyasint,omitempty"`
	// CNRoom is set while the proposing CN's disk is short, to the most that it holds for one subject. It needs format 3.
	CNRoom int64 `cbor:"10,keyasint,omitempty"`
	// Makers, one a line, made a reviewer's link. A reviewer proposes nothing.
	Makers string `cbor:"-"`
	// LinkedTo names the dataset that one of them must still be allowed to share, unless an administrator made the link.
	LinkedTo string `cbor:"-"`
	// Certified is set if a certificate names the subject. It needs format 3.
	Certified bool `cbor:"15,keyasint,omitempty"`
}

// neverRevoked is later than any token can claim to have been issued.
const neverRevoked = 1 << 62

// CoordinatorCaller is the caller for what a CN does of its own accord. No token
// stands for it.
func CoordinatorCaller(node string) Caller {
	return Caller{Subject: node, Role: Administrator, IssuedAt: neverRevoked, Node: node}
}

func (c Caller) isCoordinator() bool { return c.Role == Administrator && c.IssuedAt == neverRevoked }

// Normal returns the form in which the cluster's format compares a subject.
func (v *View) Normal(subject string) string { return v.spelling()(subject) }

// CheckCaller returns InvalidToken if the caller's token was revoked or signed out, or has a group's name.
func (v *View) CheckCaller(c Caller) error {
	if !c.isCoordinator() && !v.mayBear(c) {
		return dataone.InvalidToken.Errorf("names that end in %s are kept for groups, and no token or certificate may bear one",
			v.Settings().describeGroupSuffixes())
	}
	if v.registry.isRevoked(c.Subject, c.IssuedAt) {
		return v.errRevoked(c.Subject)
	}
	if v.registry.isRevoked(c.Via, c.ViaIssuedAt) {
		return dataone.NotAuthorized.Errorf("the token of member node %s was revoked; its operator must install a new one", c.Via)
	}
	return cmp.Or(v.checkMakers(c), v.checkSession(c))
}

// principal is a caller with every subject that it may act as.
type principal struct {
	Caller
	identity
	registry *registry
	normal   func(string) string
	view     *View
}

// identity is every subject that one may act as. Voices are those of them by which it
// may speak for a node.
type identity struct{ subjects, voices []string }

var onlyPublic = []string{dataone.Public}

func (v *View) principal(c Caller) principal {
	if c.Subject == "" {
		return principal{c, identity{subjects: onlyPublic}, v.registry, v.spelling(), v}
	}
	if c.Role == Reviewer {
		return principal{c, identity{subjects: []string{c.Subject, dataone.Public}}, v.registry, v.spelling(), v}
	}
	all, cached := v.registry.identities.Get(c.Subject)
	if !cached {
		all = v.identityOf(c.Subject)
		if v.err == nil {
			v.registry.identities.Add(c.Subject, all)
		}
	}
	return principal{c, all, v.registry, v.spelling(), v}
}

func (p principal) is(subject string) bool { return p.isAmong(p.subjects, subject) }

func (p principal) isAmong(subjects []string, subject string) bool {
	return slices.Contains(subjects, subject) || slices.Contains(subjects, p.normal(subject))
}

// speaksFor reports whether the caller is that node, or one of its subjects.
func (p principal) speaksFor(id string) bool {
	n := p.registry.node(id)
	isVoice := func(subject string) bool { return p.isAmong(p.voices, subject) }
	return n != nil && n.Active() && p.Subject != "" && (p.Role == MemberNode && p.Subject == id || slices.ContainsFunc(n.Document.Subjects, isVoice))
}

// nodes lists those that the principal speaks for.
func (p principal) nodes() (ids []string) {
	for _, n := range p.registry.nodes {
		if p.speaksFor(n.Identifier()) {
			ids = append(ids, n.Identifier())
		}
	}
	return ids
}

// SpeaksForANode reports whether a caller may act as some node.
func (v *View) SpeaksForANode(c Caller) bool { return len(v.principal(c).nodes()) > 0 }

func (p principal) owns(m *dataone.SystemMetadata) bool {
	if p.Role == Administrator || p.is(m.RightsHolder) {
		return true
	}
	return p.speaksFor(m.AuthoritativeMemberNode) && p.view.rulingNode(m) != ""
}

// may is for the permissions that change an object. Reading has its own rule: see mayRead.
func (p principal) may(m *dataone.SystemMetadata, wanted dataone.Permission) bool {
	if (p.Subject == "" || p.Role == Reviewer) && wanted != dataone.Read {
		return false // every change has an author
	}
	if m.AccessPolicy != nil {
		for _, rule := range m.AccessPolicy.Allow {
			if access.Grants(rule, wanted) && slices.ContainsFunc(rule.Subjects, p.is) {
				return true
			}
		}
	}
	return p.owns(m)
}

func (p principal) need(m *dataone.SystemMetadata, id string, wanted dataone.Permission) error {
	if !p.may(m, wanted) {
		return p.errLacks(wanted, id)
	}
	return nil
}

func (p principal) errLacks(wanted dataone.Permission, id string) error {
	if p.Subject == "" {
		return dataone.NotAuthorized.Errorf("the public has no %s permission on this object; send a token", wanted).About(id)
	}
	return dataone.NotAuthorized.Errorf("%s has no %s permission on this object; ask its rights holder", p.Subject, wanted).About(id)
}

// NeedSubject returns NotAuthorized for the public, and for a reviewer.
func NeedSubject(c Caller, action string) error {
	return cmp.Or(refuseReviewer(c), access.NeedSubject(c.Subject, action))
}

func refuseReviewer(c Caller) error {
	if c.Role == Reviewer {
		return dataone.NotAuthorized.Errorf("a reviewer's link only reads; use a token of your own")
	}
	return nil
}

// NeedAdmin returns an error unless the caller is an administrator in good standing.
func (v *View) NeedAdmin(c Caller, action string) error {
	if c.Role != Administrator {
		return dataone.NotAuthorized.Errorf("only an administrator may %s; use a token made with `cairn token --admin`", action)
	}
	return v.CheckCaller(c)
}

// NeedNode returns the node, if the caller speaks for it or is an administrator.
func (v *View) NeedNode(c Caller, id string) (*Node, error) {
	if c.Role != Administrator && !v.principal(c).speaksFor(id) {
		return nil, dataone.NotAuthorized.Errorf("only %s itself, once approved, or an administrator may do this", id)
	}
	return v.Node(id)
}
