package access

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestACertificateIsEnoughToCreate(t *testing.T) {
	ca := NewAuthority(t)
	f := Start(t, Options{CNs: 1, MNs: 2, HTTP: ca.Client(), Prepare: ca.Secure})
	cn, mn, holder := f.CNs[0], f.MNs[0], Certified("holder")
	own := func(m *Meta) { m.RightsHolder = holder }
	pair := ca.Issue("holder", "holder")
	f.HTTP = ca.Client(pair)
	f.Ok("", cn, "POST reserve", "id", "doc")
	f.Ok("", mn, "POST /mn/v1/object", Upload("doc", own)...)
	Equal(t, "the submitter", f.Meta("doc").Submitter, holder)
	f.Holders("doc", "mn1 mn2")
	next := append(Upload("next", own)[2:], "newPid", "next")
	Has(t, "on a replica's node", f.Want("NotAuthorized", "", f.MNs[1], "PUT object/doc", next...).Body, "has only a replica")
	f.Want("NotAuthorized", "", f.MNs[1], "PUT archive/doc")
	f.Ok("", mn, "PUT object/doc", next...)
	f.Ok("", mn, "PUT archive/next")

	// What a member node can do with the certificates that it has seen.
	passOn := func(outcome string, der []byte, line string) {
		t.Helper()
		f.Want(outcome, f.NodeToken(mn.ID), cn, line, mnproto.CallerHeader+":", "public", mnproto.CertificateHeader+":", base64.StdEncoding.EncodeToString(der))
	}
	passOn("ok", pair.Certificate[0], "GET "+mnproto.PathCreate)
	passOn("NotAuthorized", pair.Certificate[0], "POST reserve")
	passOn("NotAuthorized", ca.Issue("seen", "urn:node:cn1").Certificate[0], "GET "+mnproto.PathCreate)
	passOn("InvalidToken", NewAuthority(t).Issue("forged", "holder").Certificate[0], "GET "+mnproto.PathCreate)
	f.Ok(f.Admin, cn, "POST /cluster/revocations", "subject", holder)
	f.Want("InvalidToken", "", mn, "POST object", Upload("after", own)...)
}

func TestATokenUnderAnRSAKeyServesMetacatAndTheCNs(t *testing.T) {
	dir := t.TempDir()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Must(t, err)
	save := func(name, kind string, der []byte) error {
		return WriteFile(filepath.Join(dir, name), string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	Must(t, errors.Join(save("key", "RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key)), save("public", "RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(&key.PublicKey))))
	f := Start(t, Options{CNs: 1, Processes: true, Prepare: func(n *Node) { n.Flags = []string{"--trust-key", filepath.Join(dir, "public")} }})
	printed, _ := Run(t, dir, nil, 0, "token", "--rsa-key", "key", "--subject", Alice)
	token := strings.TrimSpace(printed)
	_, err = jwt.Parse(token, func(*jwt.Token) (any, error) { return &key.PublicKey, nil }, jwt.WithValidMethods([]string{"RS256"}), jwt.WithSubject(Alice))
	Must(t, err)
	Equal(t, "the subject at a CN", f.SubjectOf(token, f.CNs[0]), Alice)
	Run(t, dir, nil, 2, "token", "--rsa-key", "key", "--subject", Alice, "--admin")
	Run(t, dir, nil, 2, "token", "--rsa-key", "public", "--subject", Alice)
}
