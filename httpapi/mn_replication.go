package httpapi

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

func (a *mnAPI) replicationRoutes() []route {
	fromCN := func(handle func(*call) error) func(*call) error {
		return func(c *call) error {
			if err := a.mn.NeedCoordinator(c.ctx(), c.client); err != nil {
				return err
			}
			return handle(c)
		}
	}
	return []route{
		{"POST replicate", "MNReplication.replicate", "@sysmeta! sourceNode! sourceUrl! sourceVersion transferToken", "", fromCN(a.replicate)},
		{"GET replica/{pid}", "MNRead.getReplica", "", "Bytes", a.getReplica},
		{"POST dirtySystemMetadata", "MNRead.systemMetadataChanged", "id! serialVersion dateSysMetaLastModified", "", fromCN(func(c *call) error {
			if pid := c.identifier("id", "pid"); c.err == nil {
				return a.mn.Refresh(c.ctx(), pid)
			}
			return c.err
		})},
		{"POST error", "MNRead.synchronizationFailed", "@message!", "", fromCN(func(c *call) error {
			var failure dataone.Error
			if c.document(&failure, "message"); c.err == nil {
				a.Log.Warn("the CNs could not synchronize an object", "identifier", failure.Identifier, "reason", failure.Description)
			}
			return c.err
		})},
	}
}

func (a *mnAPI) replicate(c *call) error {
	order := member.Order{Meta: c.systemMetadata(""), Source: c.identifier("sourceNode")}
	if !c.client.IsCoordinator() {
		return dataone.NotAuthorized.Errorf("only the CNs order replicas; change the object's replication policy instead")
	}
	order.URL, order.Version, order.Token = c.required("sourceUrl"), cmp.Or(c.optional("sourceVersion"), "v2"), c.optional("transferToken")
	if c.err == nil {
		a.mn.Replicate(order)
	}
	return c.err
}

func (a *mnAPI) getReplica(c *call) error {
	pid := c.pathID()
	if c.err != nil {
		return c.err
	}
	m, err := a.mn.AuthorizeReplica(c.ctx(), c.client, pid)
	if err != nil {
		return err
	}
	content, err := a.mn.Open(c.ctx(), m)
	return c.serve(m, content, err)
}
