package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Role is what a token says of its subject.
type Role uint8

// The roles. A CN acts as an administrator.
const (
	User Role = iota
	MemberNode
	Administrator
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
}

// CheckCaller returns InvalidToken if the caller's token was revoked.
func (v *View) CheckCaller(c Caller) error {
	if at, revoked := v.registry.revoked[c.Subject]; revoked && c.IssuedAt <= at {
		return dataone.InvalidToken.Errorf("the tokens of %s issued up to %s were revoked; get a new one", c.Subject, at)
	}
	if at, revoked := v.registry.revoked[c.Via]; revoked && c.ViaIssuedAt <= at {
		return dataone.NotAuthorized.Errorf("the token of member node %s was revoked; its operator must install a new one", c.Via)
	}
	return nil
}

// Revoke ends every token of a subject or node that was issued until now.
type Revoke struct {
	Subject string `cbor:"1,keyasint"`
}

func (op *Revoke) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "revoke tokens"); err != nil {
		return "", err
	}
	if err := dataone.CheckSubject(op.Subject); err != nil {
		return "", err
	}
	t.saveRevocation(dataone.NormalSubject(op.Subject), t.now())
	return "", nil
}

// principal is a caller with every subject that it may act as.
type principal struct {
	Caller
	subjects []string
	registry *registry
}

var onlyPublic = []string{dataone.Public}

func (v *View) principal(c Caller) principal {
	if c.Subject == "" {
		return principal{c, onlyPublic, v.registry}
	}
	all, cached := v.registry.identities.Get(c.Subject)
	if !cached {
		if all = v.expand(c.Subject); v.err == nil {
			v.registry.identities.Add(c.Subject, all)
		}
	}
	return principal{c, all, v.registry}
}

func (p principal) is(subject string) bool {
	return slices.Contains(p.subjects, subject) || slices.Contains(p.subjects, dataone.NormalSubject(subject))
}

// speaksFor reports whether the caller is that node, or one of its subjects.
func (p principal) speaksFor(id string) bool {
	n := p.registry.node(id)
	return n != nil && n.Active() && p.Subject != "" && (p.Role == MemberNode && p.Subject == id || slices.ContainsFunc(n.Document.Subjects, p.is))
}

func (p principal) owns(m *dataone.SystemMetadata) bool {
	return p.Role == Administrator || p.is(m.RightsHolder) || p.speaksFor(m.AuthoritativeMemberNode)
}

func (p principal) may(m *dataone.SystemMetadata, wanted dataone.Permission) bool {
	if p.Subject == "" && wanted != dataone.Read {
		return false // every change has an author
	}
	if m.AccessPolicy != nil {
		for _, rule := range m.AccessPolicy.Allow {
			grants := slices.ContainsFunc(rule.Permissions, func(held dataone.Permission) bool { return held.Includes(wanted) })
			if grants && slices.ContainsFunc(rule.Subjects, p.is) {
				return true
			}
		}
	}
	return p.owns(m)
}

func (p principal) need(m *dataone.SystemMetadata, id string, wanted dataone.Permission) error {
	switch {
	case p.may(m, wanted):
		return nil
	case p.Subject == "":
		return dataone.NotAuthorized.Errorf("the public has no %s permission on this object; send a token", wanted).About(id)
	}
	return dataone.NotAuthorized.Errorf("%s has no %s permission on this object; ask its rights holder", p.Subject, wanted).About(id)
}

// IsPublic reports whether anyone may read an object.
func IsPublic(m *dataone.SystemMetadata) bool {
	return principal{subjects: onlyPublic, registry: new(registry)}.may(m, dataone.Read)
}

// NeedSubject returns NotAuthorized for the public.
func NeedSubject(c Caller, action string) error {
	if c.Subject == "" {
		return dataone.NotAuthorized.Errorf("you must be signed in to %s; send a token as Authorization: Bearer", action)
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
