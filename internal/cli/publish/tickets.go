package publish

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
)

// Tickets gets from the CNs what member nodes are sent in place of the user's token.
type Tickets struct {
	cn *client.Client
	// key signs all that is uploaded with these tickets.
	key auth.UploadKey

	mu    sync.Mutex
	nodes []dataone.Node
	held  map[auth.TicketRequest]heldTicket
}

type heldTicket struct {
	token   string
	renewAt time.Time
}

// NewTickets takes a client that has the user's token.
func NewTickets(cn *client.Client) *Tickets {
	return &Tickets{cn: cn, key: auth.NewUploadKey(), held: map[auth.TicketRequest]heldTicket{}}
}

// registered returns the node that matches in the federation's list, or nil.
func (t *Tickets) registered(ctx context.Context, matches func(dataone.Node) bool) (*dataone.Node, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !slices.ContainsFunc(t.nodes, matches) {
		nodes, err := t.cn.Nodes(ctx)
		if err != nil {
			return nil, err
		}
		t.nodes = nodes
	}
	if i := slices.IndexFunc(t.nodes, matches); i >= 0 {
		return &t.nodes[i], nil
	}
	return nil, nil
}

// get returns a ticket that has at least half of its life left.
func (t *Tickets) get(ctx context.Context, request auth.TicketRequest) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now().Round(0) // by the wall clock, which runs on while a laptop sleeps
	if held := t.held[request]; now.Before(held.renewAt) {
		return held.token, nil
	}
	ticket, err := client.Post[auth.Ticket](ctx, t.cn, auth.PathTickets, request)
	if errors.Is(err, dataone.NotFound) {
		return "", fmt.Errorf("no ticket for %s; the CNs must know that node, and run this release: %w", request.Node, err)
	}
	if err != nil {
		return "", err
	}
	if request.Updates == "" { // any other is used once
		t.held[request] = heldTicket{ticket.Token, now.Add(time.Duration(ticket.Seconds) * time.Second / 2)}
	}
	return ticket.Token, nil
}

// forget has the next requests get new tickets.
func (t *Tickets) forget() {
	t.mu.Lock()
	defer t.mu.Unlock()
	clear(t.held)
}

// bearing is a transport that gives each request its credentials.
type bearing struct {
	http.RoundTripper
	token func(context.Context) (string, error)
}

func (b bearing) RoundTrip(request *http.Request) (*http.Response, error) {
	token, err := b.token(request.Context())
	if err != nil {
		if request.Body != nil {
			_ = request.Body.Close()
		}
		return nil, err
	}
	if token != "" {
		request = request.Clone(request.Context())
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return b.RoundTripper.RoundTrip(request)
}
