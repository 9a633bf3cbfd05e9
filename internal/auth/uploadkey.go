package auth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
)

// UploadKey is a secret that an uploader shares with the CNs, and not with the member node. The uploader signs
// each object's system metadata with it, so a node that has seen a ticket can register nothing else by that.
// The signature travels as the submitter, which nodes of any release pass on and the CNs then replace.
type UploadKey string

// The shortest and the longest key that a CN takes.
const (
	minUploadKey = 16
	maxUploadKey = 128
)

// NewUploadKey returns a random key.
func NewUploadKey() UploadKey { return UploadKey(rand.Text()) }

// Validate refuses a key that could be guessed, or that would swell its ticket.
func (k UploadKey) Validate() error {
	if len(k) < minUploadKey || len(k) > maxUploadKey {
		return dataone.InvalidRequest.Errorf("an upload ticket takes a key of %d to %d random characters", minUploadKey, maxUploadKey)
	}
	return nil
}

// Sign returns the system metadata to send, for an object or for a draft.
func (k UploadKey) Sign(m *dataone.SystemMetadata, isDraft bool) *dataone.SystemMetadata {
	var asRead dataone.SystemMetadata // by the node, which trims some text
	if dataone.ParseXML(dataone.AppendXML(nil, m), &asRead) != nil {
		return m // the node says what is wrong with it
	}
	asRead.Submitter = k.signatureOf(asRead, isDraft)
	return &asRead
}

// HasSigned reports whether system metadata is as Sign returned it.
func (k UploadKey) HasSigned(m dataone.SystemMetadata, isDraft bool) bool {
	return hmac.Equal([]byte(m.Submitter), []byte(k.signatureOf(m, isDraft)))
}

func (k UploadKey) signatureOf(m dataone.SystemMetadata, isDraft bool) string {
	m.Submitter = ""
	mac := hmac.New(sha256.New, []byte(k))
	mac.Write(dataone.AppendXML(strconv.AppendBool(nil, isDraft), &m))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
