package member

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// These are the calls with which the node accounts for its copies.

func (m *Member) compare(ctx context.Context, holding mnproto.Holding) (mnproto.Verdict, error) {
	return askTogether(ctx, m.comparisons, holding)
}

func (m *Member) sendHoldings(holdings []mnproto.Holding) ([]mnproto.Verdict, error) {
	verdicts, err := client.Post[[]mnproto.Verdict](m.ctx, m.cn, mnproto.PathCompare, holdings)
	return verdicts, aboutTheNode(err)
}

// runClaim is a claim with the run that made it.
type runClaim struct {
	mnproto.Claim
	run string
}

func (m *Member) claim(ctx context.Context, s *session, claim mnproto.Claim) error {
	_, err := askTogether(ctx, m.claims, runClaim{claim, s.run})
	return err
}

func (m *Member) sendClaims(claims []runClaim) ([]struct{}, error) {
	message := mnproto.Claims{Run: claims[0].run}
	if slices.ContainsFunc(claims, func(c runClaim) bool { return c.run != message.Run }) {
		return nil, dataone.Unavailable("this node's store has just changed")
	}
	for _, c := range claims {
		message.Claims = append(message.Claims, c.Claim)
	}
	_, err := client.Post[struct{}](m.ctx, m.cn, mnproto.PathClaims, message)
	return make([]struct{}, len(claims)), aboutTheNode(err)
}

// listCopies returns a page of what the CNs take this node to have.
func (m *Member) listCopies(ctx context.Context, from mnproto.Cursor) (mnproto.Copies, error) {
	return client.Post[mnproto.Copies](ctx, m.cn, mnproto.PathCopies, from)
}

func (m *Member) identify(ctx context.Context, names mnproto.Names) ([]string, error) {
	return postSlowly[[]string](ctx, m.cn, mnproto.PathIdentify, names, 2*time.Minute)
}

// confirm has the CNs read a copy of an object back, and reports whether it was good.
func (m *Member) confirm(ctx context.Context, holding mnproto.Holding, size int64) (bool, error) {
	return postSlowly[bool](ctx, m.cn, mnproto.PathConfirm, holding, time.Minute+time.Duration(size>>20)*time.Second)
}

func postSlowly[Out, In any](ctx context.Context, cn *client.Client, path string, in In, limit time.Duration) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return client.JSON[Out](ctx, cn, client.Request{Method: http.MethodPost, Path: path, Body: body, Slow: true})
}

// aboutTheNode keeps the CNs' refusal of this node from passing for an answer about an object.
func aboutTheNode(err error) error {
	if err == nil || client.Temporary(err) {
		return err
	}
	return dataone.Unavailable("the CNs do not answer for this node: %s", dataone.Describe(err))
}

// finalRefusals are those that every try of one request would have met.
var finalRefusals = []dataone.Exception{dataone.IdentifierNotUnique, dataone.InvalidSystemMetadata, dataone.InvalidRequest, dataone.NotFound}

func isFinalRefusal(err error) bool {
	return slices.ContainsFunc(finalRefusals, func(e dataone.Exception) bool { return errors.Is(err, e) })
}
