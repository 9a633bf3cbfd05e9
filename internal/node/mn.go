package node

import (
	"errors"
	"net/http"

	"github.com/cairn-federation/cairn/httpapi/mnapi"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

// MNConfig describes a Member Node.
type MNConfig struct {
	Common
	// Member needs its CNs, token and description; StartMN sets the rest.
	Member member.Config
}

// StartMN starts an MN. It returns before the MN has registered.
func StartMN(cfg MNConfig) (*Node, error) {
	n, err := prepare(cfg.Common, "mn")
	var m *member.Member
	if err == nil {
		c := cfg.Member
		c.ID, c.URL, c.Dir, c.Blobs, c.HTTP, c.Log = cfg.ID, n.URL, cfg.Dir, n.blobs, n.client, cfg.Log
		c.Fail, c.AnonymousEvents = n.fail, cfg.AnonymousEvents
		c.Certified = cfg.TLS.ClientSubject()
		c.Uncertified = n.uncertifiedTransport()
		m, err = member.New(c)
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	n.onClose(m.Close)
	m.Start()
	n.api.Metrics.MustRegister(mnMetrics(m))
	n.serve(cfg.Common, mnapi.New(m, n.api))
	return n, nil
}

// uncertifiedTransport never shows the node's certificate.
func (n *Node) uncertifiedTransport() http.RoundTripper {
	transport := n.transport.Clone()
	if config := transport.TLSClientConfig; config != nil {
		config.GetClientCertificate, config.Certificates = nil, nil
	}
	n.onClose(func() error {
		transport.CloseIdleConnections()
		return nil
	})
	return transport
}
