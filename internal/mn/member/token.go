package member

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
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
	if err != nil && (m.session.Load() == nil || time.Now().Unix() != m.keysAt.Swap(time.Now().Unix())) { // the keys may be new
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
