package audit

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/identity"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// NodeChecker tries out whether a member node is set up to federate.
type NodeChecker struct {
	State   State
	Callers Callers
	Nodes   Nodes
	Auditor *Auditor
	// URL is the CN's base URL.
	URL  string
	HTTP *http.Client
	// Certified is the subject of this CN's client certificate, if it has one.
	Certified string
	// ClientCAs are the authorities of callers' certificates, if any are accepted.
	ClientCAs *x509.CertPool
}

func passed(format string, args ...any) api.Trial {
	return api.Trial{Outcome: api.Good, Detail: fmt.Sprintf(format, args...)}
}

func untried(why string) api.Trial { return api.Trial{Outcome: api.Unchecked, Detail: why} }

func failed(detail, fix string) api.Trial {
	return api.Trial{Outcome: api.Bad, Detail: detail, Fix: fix}
}

// checkup tries what federating with one node takes, and changes nothing.
type checkup struct {
	*NodeChecker
	node *fsm.Node
	peer *client.Client
	// nodes are all in the federation, and samples some objects on this one, smallest first.
	nodes   []*fsm.Node
	samples []*dataone.SystemMetadata
}

const (
	checkupSamples = 20
	trialTime      = 20 * time.Second
)

// CheckNode tries a member node from this CN.
func (c *NodeChecker) CheckNode(ctx context.Context, admin fsm.Caller, id string) (trials []api.Trial, err error) {
	k := &checkup{NodeChecker: c}
	err = c.State.Read(ctx, admin, func(v *fsm.View) (err error) {
		k.nodes, k.samples = v.Nodes(), samplesOn(v, id)
		k.node, err = v.Node(id)
		return err
	})
	if err != nil {
		return nil, err
	}
	if k.node.Coordinating() {
		return nil, dataone.InvalidRequest.Errorf("%s is a CN; `cairn status` shows those", id)
	}
	k.peer = c.Nodes.Client(k.node)
	for _, step := range []struct {
		name string
		try  func(context.Context) api.Trial
	}{
		{"ping", k.ping}, {"listing", k.listing}, {"it trusts the CNs", k.trustsUs}, {"private read", k.privateRead},
		{"checksum", k.checksum},
		{"it reaches the CNs", k.reachesUs}, {"the CNs trust it", k.isTrusted}, {"replicas with Cairn nodes", k.exchanges},
	} {
		trial := untried("the node does not answer")
		if len(trials) == 0 || trials[0].Outcome == api.Good {
			ctx, stop := context.WithTimeout(ctx, trialTime)
			trial = step.try(ctx)
			stop()
		}
		trial.Name = step.name
		trials = append(trials, trial)
	}
	return trials, nil
}

func samplesOn(v *fsm.View, node string) (samples []*dataone.SystemMetadata) {
	pids, _ := v.CopiesOn(node, nil, 1000)
	for _, pid := range pids {
		if o := v.Object(pid); o != nil && o.HeldBy(node) {
			samples = append(samples, &o.Meta)
		}
	}
	return samples
}

func (k *checkup) ping(ctx context.Context) api.Trial {
	err := k.Nodes.Probe(ctx, k.node)
	if err == nil {
		return passed("%s answers", k.node.Document.BaseURL)
	}
	refusal, refused := errors.AsType[*dataone.Error](err)
	_, unverified := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case unverified:
		return failed(Cause(err), "give the CNs the authority of the node's server certificate with --tls-ca, "+
			"and use a host name that the certificate has")
	case strings.Contains(err.Error(), "remote error: tls"), refused && refusal.Code == http.StatusForbidden:
		return failed(Cause(err),
			"give the CNs a --tls-client-cert whose authority is in the node's SSLCACertificateFile or SSLCACertificatePath")
	case k.node.Enrolled:
		return failed(Cause(err), "start the node, and check its --url and --cn")
	}
	return failed(Cause(err), "start the node, or correct the baseURL in its node document (GMN: NODE_BASEURL) and run `cairn nodes register --update`")
}

// listing also finds samples on a node that has not been harvested.
func (k *checkup) listing(ctx context.Context) api.Trial {
	defer func() {
		slices.SortFunc(k.samples, func(a, b *dataone.SystemMetadata) int { return cmp.Compare(a.Size, b.Size) })
	}()
	lister := k.peer
	if k.node.Enrolled { // which lists for people, and not for CNs
		lister = k.withoutToken(k.node)
	}
	list, err := lister.ListObjects(ctx, client.Listing{Count: checkupSamples})
	if errors.Is(err, dataone.NotAuthorized) {
		return failed(Cause(err), k.trustFix())
	}
	if err != nil {
		return failed(Cause(err),
			"see the node's own log; its node document must name only the versions of MNRead that it serves")
	}
	for _, info := range list.Objects {
		if slices.ContainsFunc(k.samples, isPrivate) {
			break
		}
		if m, err := k.peer.SystemMetadata(ctx, info.Identifier); err == nil {
			k.samples = append(k.samples, m)
		}
	}
	return passed("objects listed: %d", list.Total)
}

func isPrivate(m *dataone.SystemMetadata) bool { return !access.IsPublic(m) }

func (k *checkup) trustFix() string {
	if k.Certified == "" {
		return "give every CN --tls-client-cert and --tls-client-key"
	}
	return fmt.Sprintf("point the node at %s (GMN: DATAONE_ROOT, with STAND_ALONE = False; "+
		"Metacat: D1Client.CN_URL) and restart it, since it caches the CNs' subjects; "+
		"its server must ask for client certificates and accept the authority of %s (SSLVerifyClient, SSLCACertificateFile)",
		k.URL, k.Certified)
}

// trustsUs makes a call that is only for CNs, about an object that does not exist.
func (k *checkup) trustsUs(ctx context.Context) api.Trial {
	switch err := k.peer.Call(ctx, members.ChangeNotice(unusedPID(), 1, dataone.TimeOf(k.State.Now()))); {
	case errors.Is(err, dataone.NotAuthorized), errors.Is(err, dataone.InvalidToken):
		return failed(Cause(err), k.trustFix())
	case err != nil && !errors.Is(err, dataone.NotFound) && !errors.Is(err, dataone.InvalidRequest):
		return untried("systemMetadataChanged says neither yes nor no: " + Cause(err))
	}
	for _, n := range k.nodes {
		if k.node.Standard() && k.Certified != "" && n.Coordinating() && members.CertificateSubject(n) == "" {
			return failed("it knows this CN, but "+n.Identifier()+" has no certificate",
				"give every CN --tls-client-cert and --tls-client-key, since any may lead")
		}
	}
	return passed("it takes this CN for one")
}

func (k *checkup) privateRead(ctx context.Context) api.Trial {
	i := slices.IndexFunc(k.samples, isPrivate)
	if i < 0 {
		return untried("no private object is known there")
	}
	content, err := k.peer.Get(ctx, k.samples[i].Identifier, 0)
	switch {
	case errors.Is(err, dataone.NotAuthorized):
		return failed(Cause(err), k.trustFix())
	case err != nil:
		return failed(k.samples[i].Identifier+": "+Cause(err), "see the node's own log, and run `cairn audit --node "+k.node.Identifier()+"`")
	}
	_ = content.Close()
	return passed("it gives this CN %s", k.samples[i].Identifier)
}

func (k *checkup) checksum(ctx context.Context) api.Trial {
	if len(k.samples) == 0 {
		return untried("it has no object")
	}
	m := k.samples[0]
	switch fetched, err := k.Auditor.hashOnStandard(ctx, k.node, m); {
	case errors.Is(err, dataone.NotAuthorized):
		return failed(Cause(err), k.trustFix())
	case ctx.Err() != nil:
		return untried("its smallest known object takes too long to hash")
	case err != nil:
		return failed(m.Identifier+": "+Cause(err), "run `cairn audit --node "+k.node.Identifier()+"`, which has bad replicas replaced")
	case fetched:
		return passed("%s is good; the node cannot compute %s, so audits download such objects", m.Identifier,
			m.Checksum.Algorithm)
	}
	return passed("%s is good", m.Identifier)
}

// reachesUs asks for a replica that this CN has no claim to. The node must ask a CN about that,
// and passes on the refusal.
func (k *checkup) reachesUs(ctx context.Context) api.Trial {
	if k.node.Enrolled {
		return passed("its ping says so")
	}
	if len(k.samples) == 0 {
		return untried("it has no object to ask a CN about")
	}
	sample := k.samples[max(slices.IndexFunc(k.samples, isPrivate), 0)]
	pid, expected := sample.Identifier, error(nil)
	k.State.ReadLocal(func(v *fsm.View) { expected = v.MayReplicate(cmp.Or(k.Certified, dataone.Public), pid) })
	content, err := k.peer.GetReplica(ctx, pid, 0)
	switch {
	case err == nil:
		_ = content.Close()
		return untried("it answers getReplica though no CN allowed that; make sure that it refuses the public " + pid)
	case expected != nil && strings.Contains(err.Error(), dataone.Describe(expected)):
		return passed("it asked a CN who may have a replica")
	case errors.Is(err, dataone.ServiceFailure):
		return failed(Cause(err), fmt.Sprintf("point the node at %s (GMN: DATAONE_ROOT; Metacat: D1Client.CN_URL), "+
			"and add the authority of the CNs' --tls-cert to its system's", k.URL))
	}
	return untried("getReplica does not show whom it asked: " + Cause(err))
}

const subjectFix = "put its certificate's subject in its document (GMN: NODE_SUBJECT; Metacat: dataone.subject), and run `cairn nodes register --update`"

func (k *checkup) isTrusted(context.Context) api.Trial {
	subjects := k.node.Document.Subjects
	switch {
	case !k.node.Active():
		return failed("it is not approved, or is retired", "run `cairn nodes approve "+k.node.Identifier()+"`")
	case k.node.Enrolled:
		return passed("it has a node token")
	case len(subjects) == 0:
		return failed("its node document has no subject", subjectFix)
	case k.ClientCAs == nil:
		return failed("this CN accepts no client certificates",
			"serve HTTPS on every CN, with the authority of the node's certificate in --tls-client-ca")
	}
	switch shown, seen := k.Callers.LastCertificate(k.node.Identifier()); {
	case seen && identity.ListsSubject(k.node, shown.Subject):
		return passed("it showed this CN the certificate of %s at %s", shown.Subject, dataone.TimeOf(shown.At))
	case seen:
		return failed(fmt.Sprintf("it showed this CN the certificate of %s, but its node document has %s", shown.Subject,
			subjects[0]), subjectFix)
	}
	return untried(fmt.Sprintf("it has not called this CN with the certificate of %s since the CN started; if it has tried, "+
		"check that subject and --tls-client-ca", subjects[0]))
}

// asksForCertificates calls a Cairn node as a standard one would, about an object that does not exist.
func (k *checkup) asksForCertificates(ctx context.Context, n *fsm.Node) bool {
	if k.Certified == "" || !n.Up() { // so there is no telling
		return true
	}
	err := k.withoutToken(n).Call(ctx, client.Request{Method: http.MethodGet, Path: "replica/" + unusedPID()})
	return !errors.Is(err, dataone.NotAuthorized)
}

func (k *checkup) withoutToken(n *fsm.Node) *client.Client {
	return client.New(client.Config{URLs: []string{n.Document.BaseURL}, Transport: k.HTTP.Transport}).WithHeader(mnproto.AsNode())
}

func unusedPID() string { return "cairn-check:" + rand.Text() }

func (k *checkup) exchanges(ctx context.Context) api.Trial {
	if k.node.Enrolled {
		return passed("the CNs give it tokens for those")
	}
	var unfit []string
	for _, n := range k.nodes {
		if n.Enrolled && n.Active() && (members.CertificateSubject(n) == "" || !strings.HasPrefix(n.Document.BaseURL, "https:") ||
			!k.asksForCertificates(ctx, n)) {
			unfit = append(unfit, n.Identifier())
		}
	}
	if len(unfit) > 0 {
		return failed(strings.Join(unfit, ", ")+" can take only its public objects, or give it none",
			"give those nodes HTTPS, --tls-client-ca, --tls-client-cert and --tls-client-key")
	}
	return passed("none lacks HTTPS or a client certificate, or fails to ask for one")
}
