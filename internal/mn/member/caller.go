package member

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// Caller is a client as the member node sees it.
type Caller struct {
	Token string
	// Certified is the subject of its client certificate, which Connection has.
	Certified  string
	Connection *tls.ConnectionState
	// Addressed is set if Token is one that a CN made for this node.
	Addressed auth.Identity

	Address, UserAgent, IdempotencyKey string
	// Upload names the resumable upload that the request stores, if any.
	Upload string
	// Part is terms.PartOfZip while its reads make a zip.
	Part string
}

// IsCoordinator reports whether the caller is a CN.
func (c Caller) IsCoordinator() bool { return c.Addressed.Role == auth.Coordinator }

// NeedCredentials refuses the public. Whose they are is for the CNs to say.
func (c Caller) NeedCredentials(action string) error {
	if c.Token+c.Certified == "" {
		return dataone.NotAuthorized.Errorf("you must be signed in to %s; send a token as Authorization: Bearer, or a client certificate whose authority is in this node's --tls-client-ca", action)
	}
	return nil
}

// NeedCoordinator refuses all but a CN.
func (m *Member) NeedCoordinator(ctx context.Context, c Caller) error {
	if err := m.NeedAdmin(ctx, c, "make this call"); err != nil || c.IsCoordinator() { // which tells a bad token from a weak one
		return err
	}
	return dataone.NotAuthorized.Errorf("only the CNs make this call; to have a copy made, change the object's replication policy")
}

// NeedAdmin refuses all but a CN or an administrator of the federation.
func (m *Member) NeedAdmin(ctx context.Context, c Caller, action string) error {
	if c.IsCoordinator() {
		return nil
	}
	caller, err := client.JSON[struct{ Admin bool }](ctx, m.For(c), client.Request{Method: http.MethodGet, Path: "/cluster/caller"})
	if err == nil && !caller.Admin {
		return dataone.NotAuthorized.Errorf("only a CN or an administrator of this federation may %s", action)
	}
	return Unreached(err)
}

func (c Caller) event(name, pid, subject string) mnproto.Event {
	return mnproto.Event{Name: name, Identifier: pid, Subject: subject, Address: c.Address, UserAgent: c.UserAgent, Part: c.Part}
}

// For returns a client of the CNs that acts for the caller, on this node.
func (m *Member) For(c Caller) *client.Client {
	header := http.Header{mnproto.CallerHeader: {cmp.Or(c.Token, dataone.Public)}, mnproto.AddressHeader: {c.Address}, "User-Agent": {c.UserAgent}}
	if c.Certified != "" {
		header.Set(mnproto.CertificateHeader, auth.EncodeChain(c.Connection))
	}
	if c.Part != "" {
		header.Set(mnproto.PartHeader, c.Part)
	}
	if c.IdempotencyKey != "" {
		header.Set("Idempotency-Key", c.IdempotencyKey)
	}
	return m.cn.WithHeader(header)
}

// callsAtOnce is how many of each kind of shared call go to the CNs.
const callsAtOnce = 2

var errBusy = dataone.Unavailable("too many requests are waiting on this node")

// askTogether sends a question to the CNs with whatever others are waiting.
func askTogether[Question, Answer any](ctx context.Context, group *batcher.Group[Question, Answer], question Question) (Answer, error) {
	answer, err := group.Ask(ctx, question)
	if errors.Is(err, batcher.ErrBusy) {
		err = errBusy
	}
	return answer, err
}

// Unreached turns a failure to reach the CNs into what a client is told.
func Unreached(err error) error {
	refusal, refused := errors.AsType[*dataone.Error](err)
	own := refused && refusal.NodeID == "" // and so says what it means already
	if !own && client.Temporary(err) {
		return dataone.Unavailable("this node needs a CN for that, and none can serve: %s", dataone.Describe(err))
	}
	return err
}
