package httpapi

import (
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// Version 1 has the handlers of version 2. It differs in the form of some documents, which
// reply sees to, in the events that a log has, and in knowing no series.

// refuseSeries answers for a series in the path as for any unknown identifier.
func (s *server) refuseSeries(c *call) error {
	namesObject := strings.HasSuffix(c.route.path, "/{id}") || strings.HasSuffix(c.route.path, "/{pid}")
	if c.route.api == v1 && namesObject && dataone.CheckIdentifier(c.id) == nil && s.gate.isSeries(c) {
		return dataone.NotFound.Errorf("this identifier names a series, which version 1 of the API does not know; use a PID, or version 2").About(c.id)
	}
	return nil
}

// locateInVersion1 points a list at version 1, on the nodes that serve it.
func locateInVersion1(v *fsm.View, list *dataone.ObjectLocationList) {
	for i, at := range list.Locations {
		n, err := v.Node(at.NodeIdentifier)
		if err == nil && (n.Document.Service("MNRead", "v1") != nil || n.Document.Service("CNRead", "v1") != nil) {
			list.Locations[i].Versions = []string{"v1"}
			list.Locations[i].URL = at.BaseURL + "/v1/object/" + dataone.EscapePath(list.Identifier)
		}
	}
}
