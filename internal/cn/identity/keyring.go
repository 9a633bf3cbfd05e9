package identity

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/internal/auth"
)

// Tokens for other nodes are short-lived, but outlast a clock some minutes off.
const (
	callTokenLife     = 15 * time.Minute
	transferTokenLife = time.Hour
)

type keys struct {
	signer   *auth.Signer
	verifier *auth.Verifier
	recent   sync.Map // node identifier to issued
}

// Keyring signs and verifies tokens with the cluster's secrets. It is ready once SetSecrets has been called.
type Keyring struct {
	// CN is this CN's identifier in the federation.
	CN string
	// Issuers are the outside issuers whose tokens are accepted.
	Issuers []auth.Issuer
	// SystemTime is the clock by which tokens are dated and expire.
	SystemTime func() time.Time

	keys atomic.Pointer[keys]
}

// SetSecrets puts the cluster's secrets in force for tokens.
func (ring *Keyring) SetSecrets(secrets [][]byte) error {
	signer, err := auth.NewSigner(secrets)
	if err != nil {
		return err
	}
	verifier := auth.NewVerifier(signer.Keys(), ring.Issuers...)
	signer.Now, verifier.Now = ring.SystemTime, ring.SystemTime
	ring.keys.Store(&keys{signer: signer, verifier: verifier})
	return nil
}

// PublicKeys returns the public keys of the cluster's tokens.
func (ring *Keyring) PublicKeys() auth.KeySet { return ring.keys.Load().signer.Keys() }

// Signer returns the signer that has the secrets in force.
func (ring *Keyring) Signer() *auth.Signer { return ring.keys.Load().signer }

// Verify returns what a token says, if it is genuine.
func (ring *Keyring) Verify(ctx context.Context, token string) (auth.Identity, error) {
	return ring.keys.Load().verifier.Verify(ctx, token)
}

// RenewNodeToken returns a member node's token under the current key, with the same
// expiry, so that nodes follow a change of secret by themselves.
func (ring *Keyring) RenewNodeToken(ctx context.Context, token string) (string, error) {
	id, err := ring.Verify(ctx, token)
	signer := ring.keys.Load().signer
	if err != nil || id.Role != auth.Node || signer.Signed(token) {
		return "", err
	}
	return signer.Sign(id, id.Expires.Sub(signer.Now())), nil
}

// TransferToken lets a target fetch one object from one source.
func (ring *Keyring) TransferToken(pid, source, target string) string {
	return ring.keys.Load().signer.Sign(auth.Identity{
		Subject: target, Role: auth.Transfer, Audience: source, Object: pid,
	}, transferTokenLife)
}

type issued struct {
	token string
	at    time.Time
}

// CallToken returns this CN's token for calls to a node. It reuses a token for a minute, which spares both ends the signature.
func (ring *Keyring) CallToken(node string) string {
	k := ring.keys.Load()
	if recent, ok := k.recent.Load(node); ok && k.signer.Now().Round(0).Sub(recent.(issued).at).Abs() < time.Minute {
		return recent.(issued).token
	}
	token := k.signer.Sign(auth.Identity{Subject: ring.CN, Role: auth.Coordinator, Audience: node}, callTokenLife)
	k.recent.Store(node, issued{token, k.signer.Now()})
	return token
}
