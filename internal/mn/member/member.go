// Package member is a Member Node: it stores and serves bytes, and leaves every
// decision to the CNs.
package member

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/trash"
	"github.com/cairn-federation/cairn/internal/mn/unfinished"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Config describes a member node.
type Config struct {
	ID, URL, Dir string
	CNs          []string
	TokenFile    string
	Blobs        blob.Store
	HTTP         *http.Client
	Log          hclog.Logger
	// Uncertified shows no certificate, and so can act with a client's rights alone.
	Uncertified http.RoundTripper
	// AnonymousEvents is how many of the public's events are logged a day.
	AnonymousEvents int
	// UploadLife is how long an unfinished upload is kept.
	UploadLife time.Duration
	// Fail is called if the node must stop.
	Fail func(error)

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
//
// The CNs know what should exist, the store knows what does, and the catalog is a
// cache of both. All three are brought to agree in one place: see settling.
type Member struct {
	Config
	Events *spool.Spool
	// Unfinished has the resumable uploads, and Tus serves them.
	Unfinished *unfinished.Store
	Tus        *unfinished.Server
	Notes      *NoteKeeper

	catalog *catalog
	label   *labeller
	bin     *trash.Bin
	locks   keylock.Set // by the file's name; see slot

	// cn waits out an election. Quick tries each CN once, briefly.
	cn, quick     *client.Client
	token         atomic.Pointer[string]
	fileToken     string // as last read from TokenFile
	verifier      atomic.Pointer[auth.Verifier]
	keysAt        atomic.Int64
	questions     *batcher.Group[mnproto.Question, mnproto.Decision]
	comparisons   *batcher.Group[mnproto.Holding, mnproto.Verdict]
	claims        *batcher.Group[runClaim, struct{}]
	registrations *batcher.Group[[]byte, mnproto.Registered]
	arrivals      arrivals
	creators      *lru.Cache[string, permit] // by token

	formats      atomic.Pointer[map[string]dataone.ObjectFormat]
	session      atomic.Pointer[session]
	refusal      atomic.Pointer[dataone.Error] // of the last report that a CN answered
	readmissions atomic.Int64                  // times that a refusal ended
	offline      atomic.Bool                   // no CN answered the last question
	news         notify.Signal                 // there is something to report
	reported     notify.Signal

	later       todo
	doubted     atomic.Bool // a reconciliation is called for
	reconciled  atomic.Pointer[circumstances]
	unconfirmed doubts                   // PIDs whose records may differ from the CNs'
	agreed      notify.Signal            // a reconciliation has ended
	touched     atomic.Pointer[sync.Map] // names that were locked during a search for strays
	useless     *lru.Cache[string, bool] // kept files that are not their lost objects
	hashing     *semaphore.Weighted
	losses      atomic.Int64
	complaints  rate.Sometimes

	roomMu      sync.Mutex
	noRoomUntil time.Time

	transfers sync.Map // PID to *transfer
	ctx       context.Context
	cancel    context.CancelFunc
	loops     sync.WaitGroup
}

// New opens a member node's catalog. Nothing runs until Start.
func New(cfg Config) (m *Member, err error) {
	m = &Member{Config: cfg, bin: trash.New(cfg.Blobs), hashing: semaphore.NewWeighted(hashingAtOnce)}
	m.complaints.First, m.complaints.Interval = 100, time.Second
	m.useless, _ = lru.New[string, bool](1 << 14) // fails only for a size below one
	m.arrivals.bytes = map[string]int64{}
	m.creators, _ = lru.New[string, permit](256)
	m.questions = batcher.New(callsAtOnce, mnproto.MaxQuestions, m.sendQuestions)
	m.comparisons = batcher.New(callsAtOnce, mnproto.MaxHoldings, m.sendHoldings)
	m.claims = batcher.New(callsAtOnce, mnproto.MaxHoldings, m.sendClaims)
	m.registrations = batcher.New(callsAtOnce, mnproto.MaxRegistrations, m.sendRegistrations)
	m.ctx, m.cancel = context.WithCancel(context.Background())
	m.verifier.Store(auth.NewVerifier(auth.KeySet{}))
	m.setFormats(nil)
	doc := m.Document()
	if err := cmp.Or(doc.Validate(), m.loadToken()); err != nil {
		return nil, errors.New(dataone.Describe(err))
	}
	m.Unfinished = unfinished.New(filepath.Join(cfg.Dir, "unfinished"), cfg.UploadLife)
	if m.Tus, err = unfinished.NewServer(m.Unfinished, cfg.URL+"/v2/"+terms.UploadPath); err != nil {
		return nil, err
	}
	token := func() string { return *m.token.Load() }
	m.cn = client.New(client.Config{URLs: cfg.CNs, Token: token, Transport: cfg.HTTP.Transport, Timeout: 20 * time.Second, Patience: 5 * time.Second}).WithHeader(mnproto.Header())
	m.quick = client.New(client.Config{URLs: cfg.CNs, Token: token, Transport: cfg.HTTP.Transport, Timeout: 3 * time.Second}).WithHeader(mnproto.Header())
	ship := func(ctx context.Context, record *mnproto.Events) error {
		_, err := client.Post[struct{}](ctx, m.quick, mnproto.PathEvents, record)
		return err
	}
	if m.Events, err = spool.Open(filepath.Join(cfg.Dir, "events"), cfg.ID, cfg.AnonymousEvents, ship, cfg.Log); err != nil {
		return nil, err
	}
	if m.catalog, err = openCatalog(filepath.Join(cfg.Dir, "catalog.db"), cfg.Log); err != nil {
		return nil, err
	}
	m.Notes = &NoteKeeper{
		catalog: m.catalog, cn: m.cn, log: cfg.Log, onClosed: m.heedClosing, turn: make(chan struct{}, 1),
	}
	ctx, cancel := context.WithTimeout(m.ctx, labelTimeout)
	defer cancel()
	if m.label, err = openLabel(ctx, cfg.Blobs, m.catalog, cfg.Log); err != nil {
		return nil, errors.Join(fmt.Errorf("read the store's label: %w", err), m.catalog.db.Close())
	}
	return m, nil
}

// Start enrols the node and runs its loops.
func (m *Member) Start() {
	for _, loop := range []func(context.Context){
		m.keepEnrolled, m.keepLabelled, m.keepReconciled, m.keepSettling, m.keepReviewing, m.keepNotes,
		m.keepRescuing, m.keepTidy, m.keepExpiringUploads, m.keepReportingUploads, m.keepFormats, m.Events.Run,
	} {
		m.loops.Go(func() { loop(m.ctx) })
	}
}

// Close stops the loops and transfers. Requests must have ended.
func (m *Member) Close() error {
	m.cancel()
	m.loops.Wait()
	return errors.Join(m.Events.Close(), m.catalog.db.Close())
}

// Alive returns an error if the node runs but cannot serve: its storage has failed, or
// the CNs refuse it. It answers ping so, and the CNs mark it down.
func (m *Member) Alive() error {
	if refusal := m.refusal.Load(); refusal != nil {
		return refusal
	}
	return m.label.failure()
}

// Registered reports whether the CNs accept the node.
func (m *Member) Registered() bool { return m.session.Load() != nil && m.refusal.Load() == nil }

// Ready returns nil while the node is registered and its storage answers.
func (m *Member) Ready(context.Context) error {
	if err := m.Alive(); err != nil || m.Registered() {
		return err
	}
	return errUnregistered
}

// Run names this process on this disk.
func (m *Member) Run() string { return m.label.current.Load().id }

// Document returns the node's capabilities.
func (m *Member) Document() dataone.Node {
	doc := dataone.Node{
		Type: dataone.MemberNode, State: dataone.StateUp, Replicate: !m.NoReplicas, Identifier: m.ID, BaseURL: m.URL,
		Name: cmp.Or(m.Name, m.ID), Description: cmp.Or(m.Description, "Cairn Member Node"),
		Subjects: []string{m.ID}, ContactSubjects: []string{cmp.Or(m.Contact, m.ID)}, Services: &dataone.Services{},
	}
	for _, name := range []string{"MNCore", "MNRead", "MNAuthorization", "MNStorage", "MNReplication", "MNView", "MNQuery", "MNPackage"} {
		for _, version := range []string{"v1", "v2"} {
			service := dataone.Service{Name: name, Version: version, Available: new(true)}
			if name == "MNStorage" && len(m.Creators) > 0 {
				service.Restrictions = []dataone.Restriction{{MethodName: "create", Subjects: m.Creators}}
			}
			doc.Services.Services = append(doc.Services.Services, service)
		}
	}
	l := m.Limits
	if largest := uint64(m.Blobs.Largest()); largest < math.MaxInt64 && (l.MaxObjectSize == nil || *l.MaxObjectSize > largest) {
		l.MaxObjectSize = &largest
	}
	if l.MaxObjectSize != nil || l.SpaceAllocated != nil || len(l.AllowedNodes)+len(l.AllowedFormats) > 0 {
		doc.ReplicationPolicy = &l
	}
	if m.Certified != "" {
		doc.Subjects = append(doc.Subjects, m.Certified)
	}
	doc.Properties = append(doc.Properties, parcel.Property, dataone.Property{Key: terms.UploadProperty, Value: "tus"})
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
