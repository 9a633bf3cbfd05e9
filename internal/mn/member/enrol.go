package member

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/mnproto"
	"github.com/cairn-federation/cairn/internal/notify"
)

const (
	reportEvery = 2 * time.Second
	retryEvery  = 200 * time.Millisecond
)

// loadToken takes up the token file when it changes, or the successor that the
// CNs gave for it.
func (m *Member) loadToken() error {
	token, err := auth.ReadToken(m.TokenFile)
	if err != nil || token == m.fileToken {
		return err
	}
	if id, err := auth.Peek(token); err != nil || id.Role != auth.Node || id.Subject != m.ID {
		return fmt.Errorf("%s is not this node's token; make one with `cairn token --node --subject %s`", m.TokenFile, m.ID)
	}
	m.fileToken = token
	m.token.Store(&token)
	return nil
}

// keepEnrolled reports to the CNs, which also shows when they are back.
func (m *Member) keepEnrolled(ctx context.Context) {
	if first, successor, _ := strings.Cut(m.catalog.fact(factToken), " "); first == m.fileToken {
		m.token.Store(&successor)
	}
	complaint := "not yet"
	for reported := (time.Time{}); ctx.Err() == nil; notify.Sleep(ctx, retryEvery) {
		if time.Since(reported) < reportEvery && !m.offline.Load() {
			continue
		}
		err := m.enrol(ctx)
		if err == nil {
			reported = time.Now()
		}
		m.offline.Store(client.Temporary(err))
		if !m.offline.Load() { // registration outlasts an outage
			m.enrolled.Store(&err)
		}
		if text := fmt.Sprint(err); text != complaint && ctx.Err() == nil {
			complaint = text
			if err != nil {
				m.Log.Warn("cannot report to the CNs", "error", err)
			} else {
				m.Log.Info("registered with the CNs")
			}
		}
	}
}

func (m *Member) enrol(ctx context.Context) error {
	if err := m.loadToken(); err != nil {
		m.Log.Debug("keeping the token in use", "error", err)
	}
	free, err := m.Blobs.Free()
	if err != nil {
		return err
	}
	answer, err := client.Post[mnproto.Enrolment](ctx, m.quick, mnproto.PathEnrol, mnproto.Report{Document: m.Document(), Store: m.catalog.fact(factStore), Free: free})
	if err != nil {
		return err
	}
	if answer.Epoch == "" {
		return fmt.Errorf("%s is not a Cairn CN; --cn takes URLs that end in /cn", strings.Join(m.CNs, ","))
	}
	m.setKeys(answer.Keys)
	m.epoch.Store(&answer.Epoch)
	if m.catalog.fact(factEpoch) == "" {
		err = m.catalog.setFact(factEpoch, answer.Epoch)
	}
	if answer.Token != "" && err == nil {
		m.token.Store(&answer.Token)
		err = m.catalog.setFact(factToken, m.fileToken+" "+answer.Token)
		m.Log.Info("took a new token, under the cluster's new secret")
	}
	return err
}

func (m *Member) setKeys(keys auth.KeySet) {
	if !m.verifier.Load().Knows(keys) {
		m.verifier.Store(auth.NewVerifier(keys))
	}
}

// Addressed returns what a token says if a CN made it for this node, and
// otherwise nothing: ordinary tokens are for the CNs to judge.
func (m *Member) Addressed(ctx context.Context, token string) (auth.Identity, error) {
	claimed, err := auth.Peek(token)
	if err != nil || claimed.Role != auth.Coordinator && claimed.Role != auth.Transfer {
		return auth.Identity{}, nil //nolint:nilerr // the CNs say what is wrong with it
	}
	id, err := m.verifier.Load().Verify(ctx, token)
	if err != nil && (m.epoch.Load() == nil || time.Now().Unix() != m.keysAt.Swap(time.Now().Unix())) { // the keys may be new
		keys, unreached := client.JSON[auth.KeySet](ctx, m.quick, client.Request{Method: http.MethodGet, Path: mnproto.PathKeys})
		if unreached != nil {
			return id, dataone.Unavailable("this node cannot fetch the keys that check the token: %v", unreached)
		}
		m.setKeys(keys)
		id, err = m.verifier.Load().Verify(ctx, token)
	}
	if err == nil && id.Audience != m.ID {
		return auth.Identity{}, dataone.InvalidToken.Errorf("this token is for %s, not %s", id.Audience, m.ID)
	}
	return id, err
}
