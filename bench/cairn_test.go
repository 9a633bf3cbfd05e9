package bench

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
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

type cairn struct {
	*testcluster.Federation
	users, members []*client.Client
}

func startCairn(b testing.TB, prepare func(*testcluster.Node)) *cairn {
	c := &cairn{Federation: testcluster.Start(b, testcluster.Options{CNs: 3, MNs: 1, Processes: true, Prepare: prepare})}
	for _, cn := range c.CNs {
		c.users, c.members = append(c.users, c.Client(c.Token(reader), cn)), append(c.members, c.Client(c.NodeToken("urn:node:mn1"), cn))
	}
	return c
}

func (c *cairn) reserve(node int, id string) error       { return c.users[node].Reserve(ctx, id) }
func (c *cairn) reserveAll(node int, ids []string) error { return c.users[node].ReserveAll(ctx, ids) }
func (c *cairn) register(node int, id string) error {
	return c.members[node].Register(ctx, metadata(id))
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
