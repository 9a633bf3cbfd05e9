package node

import (
	"github.com/cairn-federation/cairn/httpapi/cnapi"
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/cn/dois"
	"github.com/cairn-federation/cairn/internal/cn/eventlog"
	"github.com/cairn-federation/cairn/internal/cn/harvest"
	"github.com/cairn-federation/cairn/internal/cn/identity"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/cn/metadata"
	"github.com/cairn-federation/cairn/internal/cn/oai"
	"github.com/cairn-federation/cairn/internal/cn/replication"
	"github.com/cairn-federation/cairn/internal/cn/report"
	"github.com/cairn-federation/cairn/internal/cn/restore"
	"github.com/cairn-federation/cairn/internal/cn/search"
	"github.com/cairn-federation/cairn/internal/cn/selfcheck"
	"github.com/cairn-federation/cairn/internal/web/portal"
)

// wireServices builds a CN's services over its coordinator, each from those before it. It starts nothing.
func (n *cnRun) wireServices(cfg CNConfig, events *eventlog.Recorder) cnapi.Services {
	c := n.coordinator
	s := cnapi.Services{URL: n.URL, State: c, Identifiers: &coordinator.Identifiers{State: c}, Events: events}
	n.wireIdentity(&s, cfg)
	n.wireMembers(&s, cfg)
	n.wireCopies(&s, cfg)
	if !cfg.NoSearch {
		s.Search = search.New(&search.CN{
			State: c, Content: s.Content, Parser: s.Parser, URL: n.URL, Dir: cfg.Dir, Store: c.Store, Blobs: n.blobs,
			Log: cfg.Log,
		})
	}
	s.Datasets = datasets.New(&datasets.CN{
		State: c, Delegation: s.Delegation, Nodes: s.Nodes, Content: s.Content, Parser: s.Parser,
		URL: n.URL, PortalURL: cfg.PortalURL, Store: c.Store, SystemTime: c.Cluster.SystemTime, Transport: n.client.Transport, Log: cfg.Log,
	}, s.Search)
	s.Catalogue = &oai.Repository{State: c, Records: s.Datasets.Records()}
	s.Backup = &backup.CN{Keys: s.Keys, Content: s.Content, Store: c.Store}
	s.Reporter = &report.Reporter{State: c, Parser: s.Parser}
	s.Portal = &portal.CN{
		State: c, Keys: s.Keys, Callers: s.Callers,
		URL: n.URL, SystemTime: c.Cluster.SystemTime, Provider: cfg.Provider, PortalURL: cfg.PortalURL, Log: cfg.Log,
	}
	federation := stateAndNodes{c, s.Keys, s.Nodes}
	s.Restore = restore.New(federation, cfg.Log)
	s.Restore.Leader.OwnPatience = cfg.ReportPatience
	s.Witnesses = &selfcheck.Witnesses{CN: federation, Now: c.Now}
	return s
}

// stateAndNodes is a restore.CN and a selfcheck.Federation.
type stateAndNodes struct {
	*coordinator.Coordinator
	*identity.Keyring
	*members.Clients
}

func (n *cnRun) wireIdentity(s *cnapi.Services, cfg CNConfig) {
	c := n.coordinator
	s.Keys = &identity.Keyring{CN: c.NodeID(), Issuers: cfg.Issuers, SystemTime: c.Cluster.SystemTime}
	s.Callers = &identity.Callers{State: c, Keys: s.Keys, Cluster: c.Cluster, Store: c.Store, Log: cfg.Log}
	if n.server.TLSConfig != nil {
		s.Callers.ClientCAs = n.server.TLSConfig.ClientCAs
	}
	s.Delegation = &identity.Delegation{State: c, Keys: s.Keys}
}

func (n *cnRun) wireMembers(s *cnapi.Services, cfg CNConfig) {
	c, certified := n.coordinator, cfg.TLS.ClientSubject()
	s.Nodes = &members.Clients{Keys: s.Keys, HTTP: n.client, Certified: certified}
	s.Directory = &members.Directory{State: c, ID: cfg.ID, URL: n.URL, Cluster: c.Cluster, Certified: certified, Log: cfg.Log}
	s.Enroller = &members.Enroller{State: c, Keys: s.Keys, Nodes: s.Nodes, Cluster: c.Cluster, Store: c.Store, Log: cfg.Log}
	s.Inventory = &members.Inventory{State: c, Keys: s.Keys, Log: cfg.Log}
	s.Registrar = &members.Registrar{State: c, Callers: s.Callers, Delegation: s.Delegation, Store: c.Store}
	s.Relay = &members.Relay{State: c, Callers: s.Callers, Store: c.Store}
	s.StandardNodes = &members.StandardNodes{State: c, Nodes: s.Nodes}
}

// wireCopies builds what keeps and checks copies, on this CN and on member nodes.
func (n *cnRun) wireCopies(s *cnapi.Services, cfg CNConfig) {
	c := n.coordinator
	s.Suspects = &audit.Suspects{CN: c.NodeID()}
	s.Content = &metadata.Keeper{
		State: c, Nodes: s.Nodes, Suspects: s.Suspects, URL: n.URL, Dir: cfg.Dir, Cluster: c.Cluster, Blobs: n.blobs,
		Log: cfg.Log,
	}
	s.Parser = &metadata.Parser{Content: s.Content, URL: n.URL}
	if cfg.PortalURL != "" {
		s.Parser.URL = cfg.PortalURL + "/cn"
	}
	s.Auditor = &audit.Auditor{
		State: c, Nodes: s.Nodes, StandardNodes: s.StandardNodes, Suspects: s.Suspects, Content: s.Content, Log: cfg.Log,
	}
	s.Health = &audit.Health{State: c}
	s.NodeChecker = &audit.NodeChecker{
		State: c, Callers: s.Callers, Nodes: s.Nodes, Auditor: s.Auditor,
		URL: n.URL, HTTP: n.client, Certified: cfg.TLS.ClientSubject(), ClientCAs: s.Callers.ClientCAs,
	}
}

func (n *cnRun) forReplication(cfg CNConfig) *replication.CN {
	s := &n.services
	return &replication.CN{
		State: s.State, Keys: s.Keys, Nodes: s.Nodes, Auditor: s.Auditor, Content: s.Content, Parser: s.Parser, Log: cfg.Log,
	}
}

func (n *cnRun) forHarvest(cfg CNConfig) *harvest.CN {
	s := &n.services
	return &harvest.CN{State: s.State, Nodes: s.Nodes, StandardNodes: s.StandardNodes, Auditor: s.Auditor, Log: cfg.Log}
}

func (n *cnRun) forDOIs(cfg CNConfig) *dois.CN {
	s := &n.services
	return &dois.CN{State: s.State, Records: s.Datasets.Records(), Agency: cfg.Agency, PortalURL: cfg.PortalURL, Log: cfg.Log}
}
