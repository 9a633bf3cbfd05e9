// Package member is a Member Node: it stores and serves bytes, and leaves every
// decision to the CNs.
package member

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/keylock"
	"github.com/cairn-federation/cairn/internal/mnproto"
	"github.com/cairn-federation/cairn/internal/spool"
	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/terms"
)

// Config describes a member node.
type Config struct {
	ID, URL, Dir string
	CNs          []string
	TokenFile    string
	Blobs        blob.Store
	HTTP         *http.Client
	Log          hclog.Logger

	Name, Description, Contact, Zone string
	// NoReplicas refuses other nodes' objects; Limits narrows which it takes.
	NoReplicas bool
	Limits     dataone.NodeReplicationPolicy
	// Conversions asks for Dublin Core in place of formats that Limits refuses.
	Conversions bool
	// Creators, if any, are the only subjects that may create objects here.
	Creators []string
	// Certified is the subject of the node's client certificate, by which
	// standard nodes know it.
	Certified string
}

// Member is a running member node.
type Member struct {
	Config
	Events *spool.Spool

	catalog *catalog
	locks   keylock.Set // by PID; held while bytes or a record change
	// cn waits out an election. Quick tries each CN once, briefly.
	cn, quick *client.Client
	token     atomic.Pointer[string]
	fileToken string // as last read from TokenFile
	verifier  atomic.Pointer[auth.Verifier]
	keysAt    atomic.Int64
	enrolled  atomic.Pointer[error] // the outcome of the last enrolment
	offline   atomic.Bool           // no CN answered the last question
	questions chan *asking
	epoch     atomic.Pointer[string]

	transfers sync.Map // PID to *transfer
	ctx       context.Context
	cancel    context.CancelFunc
	working   sync.WaitGroup
}

// New opens a member node's catalog. Nothing runs until Start.
func New(cfg Config) (m *Member, err error) {
	m = &Member{Config: cfg, questions: make(chan *asking, 4096)}
	m.ctx, m.cancel = context.WithCancel(context.Background())
	m.enrolled.Store(new(error(dataone.Unavailable("this node has not reached a CN yet"))))
	m.verifier.Store(auth.NewVerifier(auth.KeySet{}))
	doc := m.Document()
	if err := cmp.Or(doc.Validate(), m.loadToken()); err != nil {
		return nil, errors.New(dataone.Describe(err))
	}
	token := func() string { return *m.token.Load() }
	m.cn = client.New(client.Config{URLs: cfg.CNs, Token: token, Transport: cfg.HTTP.Transport, Timeout: 20 * time.Second, Patience: 5 * time.Second}).WithHeader(mnproto.Header())
	m.quick = client.New(client.Config{URLs: cfg.CNs, Token: token, Transport: cfg.HTTP.Transport, Timeout: 3 * time.Second}).WithHeader(mnproto.Header())
	ship := func(ctx context.Context, record *mnproto.Events) error {
		_, err := client.Post[struct{}](ctx, m.quick, mnproto.PathEvents, record)
		return err
	}
	if m.Events, err = spool.Open(filepath.Join(cfg.Dir, "events"), cfg.ID, ship, cfg.Log); err != nil {
		return nil, err
	}
	m.catalog, err = openCatalog(filepath.Join(cfg.Dir, "catalog.db"))
	return m, err
}

// Start enrols the node and runs its loops.
func (m *Member) Start() {
	for _, loop := range []func(context.Context){m.keepEnrolled, m.keepTidy, m.askQuestions, m.askQuestions, m.Events.Run} {
		m.working.Go(func() { loop(m.ctx) })
	}
}

// Close stops the loops and transfers. Requests must have ended.
func (m *Member) Close() error {
	m.cancel()
	m.working.Wait()
	return errors.Join(m.Events.Close(), m.catalog.db.Close())
}

// Ready returns nil while the node is registered.
func (m *Member) Ready(context.Context) error { return *m.enrolled.Load() }

// Document returns the node's capabilities.
func (m *Member) Document() dataone.Node {
	doc := dataone.Node{
		Type: dataone.MemberNode, State: dataone.StateUp, Replicate: !m.NoReplicas, Identifier: m.ID, BaseURL: m.URL,
		Name: cmp.Or(m.Name, m.ID), Description: cmp.Or(m.Description, "Cairn Member Node"),
		Subjects: []string{m.ID}, ContactSubjects: []string{cmp.Or(m.Contact, m.ID)}, Services: &dataone.Services{},
	}
	for _, name := range []string{"MNCore", "MNRead", "MNAuthorization", "MNStorage", "MNReplication", "MNView"} {
		service := dataone.Service{Name: name, Version: "v2", Available: new(true)}
		if name == "MNStorage" && len(m.Creators) > 0 {
			service.Restrictions = []dataone.Restriction{{MethodName: "create", Subjects: m.Creators}}
		}
		doc.Services.Services = append(doc.Services.Services, service)
	}
	if l := m.Limits; l.MaxObjectSize != nil || l.SpaceAllocated != nil || len(l.AllowedNodes)+len(l.AllowedFormats) > 0 {
		doc.ReplicationPolicy = &l
	}
	if m.Certified != "" {
		doc.Subjects = append(doc.Subjects, m.Certified)
	}
	if m.Zone != "" {
		doc.Properties = append(doc.Properties, dataone.Property{Key: terms.ZoneProperty, Value: m.Zone})
	}
	if m.Conversions {
		doc.Properties = append(doc.Properties, dataone.Property{Key: terms.ConversionProperty, Value: terms.DublinCore})
	}
	return doc
}

// Online reports whether a CN answered the last call.
func (m *Member) Online() bool { return !m.offline.Load() }
