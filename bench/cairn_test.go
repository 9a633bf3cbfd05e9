package bench

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/testcluster"
)

// registry is the job, as Cairn and etcd each do it on one of three nodes.
// Every method checks its answer.
type registry interface {
	reserve(node int, id string) error
	reserveAll(node int, ids []string) error
	register(node int, id string) error
	resolve(node int, id string) error
	resolveAll(node int, ids []string) error
	// isReserved reads what reserve wrote.
	isReserved(node int, id string) error

	// catchUp returns once the work that earlier calls have left in the background is done.
	catchUp() error
	pids() []int
	term() uint64
	// killLeader returns a node that lives, and a way to bring the dead one back.
	killLeader() (survivor int, revive func())
}

const owner, reader = "CN=owner,DC=example,DC=org", "CN=reader,DC=example,DC=org"

func object(i int) string { return fmt.Sprintf("urn:uuid:%016x-object", uint64(i)*0x9e3779b97f4a7c15) }

// metadata is about 1 KiB as XML.
func metadata(id string) *dataone.SystemMetadata {
	m := testcluster.Metadata(id, owner, []byte(id))
	m.Submitter, m.FormatID, m.FileName = owner, "text/csv", strings.Repeat("survey-", 20)+".csv"
	m.AccessPolicy, m.ReplicationPolicy = testcluster.Allow(dataone.Read, "CN=lab,DC=example,DC=org", reader), &dataone.ReplicationPolicy{ReplicationAllowed: new(false)}
	m.OriginMemberNode, m.AuthoritativeMemberNode = "urn:node:mn1", "urn:node:mn1"
	return m
}

// memberNodes is how many the objects are spread over.
const memberNodes = 4

// varied gives an object one of 2,000 owners, one of 200 labs and one of 1,000 guests as readers, and one of the nodes.
// So hardly two are alike, which is the worst case for the cache behind resolve.
func varied(id string) (m *dataone.SystemMetadata, node int) {
	m = metadata(id)
	sum := sha256.Sum256([]byte(id))
	draw := rand.New(rand.NewChaCha8(sum)).IntN
	person := func(kind string, count int) string {
		return fmt.Sprintf("CN=%s%d,DC=example,DC=org", kind, draw(count))
	}
	m.RightsHolder = person("owner", 2000)
	m.AccessPolicy = testcluster.Allow(dataone.Read, person("lab", 200), reader)
	if draw(2) == 0 {
		m.AccessPolicy.Allow = append(m.AccessPolicy.Allow, testcluster.Allow(dataone.Write, person("guest", 1000)).Allow...)
	}
	node = draw(memberNodes)
	m.Submitter, m.OriginMemberNode = m.RightsHolder, fmt.Sprint("urn:node:mn", node+1)
	m.AuthoritativeMemberNode = m.OriginMemberNode
	return m, node
}

type cairn struct {
	*testcluster.Federation
	users []*client.Client
	// members has each MN's client of each CN.
	members [][]*client.Client
}

func startCairn(b testing.TB, prepare func(*testcluster.Node)) *cairn {
	c := &cairn{Federation: testcluster.Start(b, testcluster.Options{CNs: 3, MNs: memberNodes, Processes: true, Prepare: prepare})}
	for _, cn := range c.CNs {
		var members []*client.Client
		for _, mn := range c.MNs {
			members = append(members, c.Client(c.NodeToken(mn.ID), cn))
		}
		c.users, c.members = append(c.users, c.Client(c.Token(reader), cn)), append(c.members, members)
	}
	return c
}

func (c *cairn) reserve(node int, id string) error       { return c.users[node].Reserve(ctx, id) }
func (c *cairn) reserveAll(node int, ids []string) error { return c.users[node].ReserveAll(ctx, ids) }
func (c *cairn) register(node int, id string) error {
	m, mn := varied(id)
	return c.members[node][mn].Register(ctx, m)
}

func (c *cairn) isReserved(node int, id string) error {
	return c.users[node].Call(ctx, client.Request{Method: "GET", Path: "reserve/" + id})
}

func located(list *dataone.ObjectLocationList, id string) error {
	if list.Identifier != id || len(list.Locations) != 1 {
		return fmt.Errorf("%s resolved to %+v", id, list)
	}
	return nil
}

func (c *cairn) resolve(node int, id string) error {
	list, err := c.users[node].Resolve(ctx, id)
	return errors.Join(err, located(list, id))
}

func (c *cairn) resolveAll(node int, ids []string) error {
	found, err := c.users[node].ResolveAll(ctx, ids)
	for i := range found {
		err = errors.Join(err, located(&found[i].ObjectLocationList, ids[i]))
	}
	return err
}

// catchUp searches on each CN, since a search waits for the index.
func (c *cairn) catchUp() error {
	return errors.Join(batcher.All(len(c.users), func(i int) error {
		return c.users[i].Call(ctx, client.Request{Method: "GET", Path: "query/solr/", Query: url.Values{"q": {"id:none"}}, Slow: true})
	})...)
}

func (c *cairn) pids() (pids []int) {
	for _, cn := range c.Running() {
		pids = append(pids, cn.PID())
	}
	return pids
}

func (c *cairn) term() uint64 {
	status, _ := c.Status(c.Leader()) // zero shows as a change
	return status.Term
}

func (c *cairn) killLeader() (survivor int, revive func()) {
	leader := c.Leader()
	if leader == c.CNs[0] {
		survivor = 1
	}
	leader.Kill()
	return survivor, func() { c.Ready(leader.Start()) }
}
