package publish

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// This file decides what each node is sent. A CN gets the user's token, one of Cairn's member nodes
// a ticket, and any other node nothing. For a public object no node gets anything.

func nodeClient(url, version string, transport http.RoundTripper) *client.Client {
	return client.New(client.Config{URLs: []string{url}, Version: version, Transport: transport, Timeout: 10 * time.Second})
}

func takesTickets(n *dataone.Node) bool { return parcel.IsTakenBy(n) }

var errTakesNoTickets = dataone.NotAuthorized.Errorf("this is not one of Cairn's member nodes, so it needs your whole token, " +
	"with which its operator could act as you; `cairn put --send-token` allows that")

// credentials returns what to send a node for a request.
func (f Federation) credentials(ctx context.Context, n *dataone.Node, request auth.TicketRequest) (string, error) {
	switch {
	case f.Token == "":
		return "", nil
	case takesTickets(n):
		request.Node = n.Identifier
		return f.Tickets.get(ctx, request)
	case f.SendToken:
		return f.Token, nil
	}
	return "", errTakesNoTickets
}

// reader returns a client for an object at one of its locations.
func (f Federation) reader(m *dataone.SystemMetadata, at dataone.ObjectLocation) *client.Client {
	if access.IsPublic(m) {
		return nodeClient(at.BaseURL, cmp.Or(at.Versions...), f.HTTP.Transport)
	}
	token := func(ctx context.Context) (string, error) {
		n, err := f.nodeAt(ctx, at)
		if err != nil {
			return "", err
		}
		if n.Type == dataone.CoordinatingNode {
			return f.Token, nil
		}
		return f.credentials(ctx, n, auth.TicketRequest{Use: auth.Use{Purpose: auth.ToRead}})
	}
	return nodeClient(at.BaseURL, cmp.Or(at.Versions...), bearing{f.HTTP.Transport, token})
}

func (f Federation) nodeAt(ctx context.Context, at dataone.ObjectLocation) (*dataone.Node, error) {
	n, err := f.Tickets.registered(ctx, func(n dataone.Node) bool { return n.Identifier == at.NodeIdentifier })
	if err == nil && n == nil {
		return nil, dataone.NotFound.Errorf("%s has left the federation", at.NodeIdentifier)
	}
	return n, err
}

// open streams an object from a location. A CN passes on the private copy of a node that takes no tickets.
func (f Federation) open(ctx context.Context, m *dataone.SystemMetadata, at dataone.ObjectLocation, offset int64) (io.ReadCloser, error) {
	content, err := f.reader(m, at).Get(ctx, m.Identifier, offset)
	if errors.Is(err, errTakesNoTickets) {
		return dataset.Download(ctx, f.CN, m.Identifier, offset)
	}
	return content, err
}

// newTarget returns a node that is uploaded to.
func (f Federation) newTarget(url string, identify func() (*dataone.Node, error)) target {
	return f.forUpload(target{url: url, identify: identify}, "", 0)
}

// forUpload returns the target with tickets that may obsolete an object, and that last at least so long.
func (f Federation) forUpload(t target, updates string, lasting time.Duration) target {
	request := auth.TicketRequest{Use: auth.Use{Purpose: auth.ToUpload, Updates: updates}, Key: f.Tickets.key}
	life := auth.TicketLife
	for life < 2*lasting && life < auth.MaxTicketLife { // few lengths, so that files share tickets
		life = min(2*life, auth.MaxTicketLife)
	}
	request.Seconds = int64(life.Seconds())
	t.transport = bearing{f.HTTP.Transport, func(ctx context.Context) (string, error) {
		n, err := t.identify()
		if err != nil {
			return "", err
		}
		return f.credentials(ctx, n, request)
	}}
	t.Client = nodeClient(t.url, "", t.transport)
	return t
}

// signedFor returns the system metadata to send a node with its credentials.
func (f Federation) signedFor(node target, m *dataone.SystemMetadata, isDraft bool) *dataone.SystemMetadata {
	if !takesTickets(node.document()) {
		return m
	}
	return f.Tickets.key.Sign(m, isDraft)
}

// sendWhole uploads in one request, whose ticket must still be good when the last byte has arrived.
// If it was not, the upload is repeated with one that lasts twice as long as that took.
func (f Federation) sendWhole(ctx context.Context, node target, s storing, content io.ReaderAt) error {
	began := time.Now()
	err := s.send(ctx, f.forUpload(node, s.updates, terms.TimeToMove(s.meta.Size)).Client, content)
	if errors.Is(err, dataone.InvalidToken) {
		f.Tickets.forget()
		lasting := max(2*time.Since(began.Round(0)), terms.TimeToMove(s.meta.Size))
		return s.send(ctx, f.forUpload(node, s.updates, lasting).Client, content)
	}
	return err
}
