package cluster

import (
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"time"
)

// keys are derived from the cluster's secrets, one for each purpose.
type keys struct {
	gossip [][]byte
	tls    *tls.Config
}

var errWrongSecret = errors.New("the peer does not hold this cluster's secret; give every CN the same secret file")

func deriveKeys(secrets [][]byte) (*keys, error) {
	if len(secrets) == 0 {
		return nil, errors.New("the cluster needs a secret")
	}
	var k keys
	var peers []ed25519.PrivateKey
	for _, secret := range secrets {
		gossip, err1 := hkdf.Key(sha256.New, secret, nil, "cairn gossip 1", 32)
		seed, err2 := hkdf.Key(sha256.New, secret, nil, "cairn peer tls 1", ed25519.SeedSize)
		if err := errors.Join(err1, err2); err != nil {
			return nil, fmt.Errorf("derive keys: %w", err)
		}
		k.gossip = append(k.gossip, gossip)
		peers = append(peers, ed25519.NewKeyFromSeed(seed))
	}
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, peers[0].Public(), peers[0])
	if err != nil {
		return nil, fmt.Errorf("make the peer certificate: %w", err)
	}
	// Both ends pin the public key, so names, chains and dates play no part.
	k.tls = &tls.Config{
		MinVersion:             tls.VersionTLS13,
		Certificates:           []tls.Certificate{{Certificate: [][]byte{cert}, PrivateKey: peers[0]}},
		ClientAuth:             tls.RequireAnyClientCert,
		InsecureSkipVerify:     true,
		SessionTicketsDisabled: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			theirs, ok := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey)
			if !ok || !slices.ContainsFunc(peers, func(ours ed25519.PrivateKey) bool { return theirs.Equal(ours.Public()) }) {
				return errWrongSecret
			}
			return nil
		},
	}
	return &k, nil
}

// SetSecrets replaces Config.Secrets on a running node. Peer connections are
// opened anew when a secret is withdrawn, so none outlives its key.
func (c *Cluster) SetSecrets(secrets [][]byte) error {
	next, err := deriveKeys(secrets)
	if err != nil {
		return err
	}
	previous := c.keys.Swap(next)
	for _, key := range next.gossip {
		err = errors.Join(err, c.keyring.AddKey(key))
	}
	err = errors.Join(err, c.keyring.UseKey(next.gossip[0]))
	for _, key := range previous.gossip {
		if !slices.ContainsFunc(next.gossip, func(kept []byte) bool { return slices.Equal(kept, key) }) {
			err = errors.Join(err, c.keyring.RemoveKey(key))
			c.conns.closeAll()
		}
	}
	return err
}
