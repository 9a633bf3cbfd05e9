package member

import (
	"cmp"
	"context"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// Caller is a client as the member node sees it.
type Caller struct {
	Token string
	// Certified is the subject of its client certificate.
	Certified string
	// Addressed is set if Token is one that a CN made for this node.
	Addressed auth.Identity

	Address, UserAgent, IdempotencyKey string
}

// IsCoordinator reports whether the caller is a CN.
func (c Caller) IsCoordinator() bool { return c.Addressed.Role == auth.Coordinator }

// NeedCoordinator refuses all but a CN or an administrator of the federation.
func (m *Member) NeedCoordinator(ctx context.Context, c Caller) error {
	if c.IsCoordinator() {
		return nil
	}
	caller, err := client.JSON[struct{ Admin bool }](ctx, m.For(c), client.Request{Method: http.MethodGet, Path: "/cluster/caller"})
	if err == nil && !caller.Admin {
		return dataone.NotAuthorized.Errorf("only a CN of this federation may make this call")
	}
	return Unreached(err)
}

func (c Caller) logged(subject string) fsm.Caller {
	return fsm.Caller{Subject: subject, Address: c.Address, UserAgent: c.UserAgent}
}

// For returns a client of the CNs that acts for the caller, on this node.
func (m *Member) For(c Caller) *client.Client {
	header := http.Header{CallerHeader: {cmp.Or(c.Token, dataone.Public)}, AddressHeader: {c.Address}, "User-Agent": {c.UserAgent}}
	if c.IdempotencyKey != "" {
		header.Set("Idempotency-Key", c.IdempotencyKey)
	}
	return m.cn.WithHeader(header)
}

// Unreached turns a failure to reach the CNs into what a client is told.
func Unreached(err error) error {
	if client.Temporary(err) {
		return dataone.Unavailable("this node needs a CN for that, and none can serve: %s", dataone.Describe(err))
	}
	return err
}
