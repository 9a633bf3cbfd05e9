package tests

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
)

func TestACertificateIsEnoughToCreate(t *testing.T) {
	ca := newAuthority(t)
	f := start(t, options{CNs: 1, MNs: 2, HTTP: ca.client(), Prepare: ca.secure})
	cn, mn, holder := f.CNs[0], f.MNs[0], certified("holder")
	own := func(m *meta) { m.RightsHolder = holder }
	pair := ca.issue("holder", "holder")
	f.HTTP = ca.client(pair)
	f.ok("", cn, "POST reserve", "id", "doc")
	f.ok("", mn, "POST /mn/v1/object", upload("doc", own)...)
	equal(t, "the submitter", f.meta("doc").Submitter, holder)
	f.holders("doc", "mn1 mn2")
	next := append(upload("next", own)[2:], "newPid", "next")
	has(t, "on a replica's node", f.want("NotAuthorized", "", f.MNs[1], "PUT object/doc", next...).body, "has only a replica")
	f.want("NotAuthorized", "", f.MNs[1], "PUT archive/doc")
	f.ok("", mn, "PUT object/doc", next...)
	f.ok("", mn, "PUT archive/next")

	// What a member node can do with the certificates that it has seen.
	passOn := func(outcome string, der []byte, line string) {
		t.Helper()
		f.want(outcome, f.NodeToken(mn.ID), cn, line, mnproto.CallerHeader+":", "public", mnproto.CertificateHeader+":", base64.StdEncoding.EncodeToString(der))
	}
	passOn("ok", pair.Certificate[0], "GET "+mnproto.PathCreate)
	passOn("NotAuthorized", pair.Certificate[0], "POST reserve")
	passOn("NotAuthorized", ca.issue("seen", "urn:node:cn1").Certificate[0], "GET "+mnproto.PathCreate)
	passOn("InvalidToken", newAuthority(t).issue("forged", "holder").Certificate[0], "GET "+mnproto.PathCreate)
	f.ok(f.Admin, cn, "POST /cluster/revocations", "subject", holder)
	f.want("InvalidToken", "", mn, "POST object", upload("after", own)...)
}

func TestATokenUnderAnRSAKeyServesMetacatAndTheCNs(t *testing.T) {
	dir := t.TempDir()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	save := func(name, kind string, der []byte) error {
		return writeFile(filepath.Join(dir, name), string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	must(t, errors.Join(save("key", "RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key)), save("public", "RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(&key.PublicKey))))
	f := start(t, options{CNs: 1, Processes: true, Prepare: func(n *peer) { n.Flags = []string{"--trust-key", filepath.Join(dir, "public")} }})
	printed, _ := run(t, dir, nil, 0, "token", "--rsa-key", "key", "--subject", alice)
	token := strings.TrimSpace(printed)
	_, err = jwt.Parse(token, func(*jwt.Token) (any, error) { return &key.PublicKey, nil }, jwt.WithValidMethods([]string{"RS256"}), jwt.WithSubject(alice))
	must(t, err)
	equal(t, "the subject at a CN", f.subjectOf(token, f.CNs[0]), alice)
	run(t, dir, nil, 2, "token", "--rsa-key", "key", "--subject", alice, "--admin")
	run(t, dir, nil, 2, "token", "--rsa-key", "public", "--subject", alice)
}
