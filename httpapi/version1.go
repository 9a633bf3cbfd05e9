package httpapi

import (
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// Version 1 has the handlers of version 2. It differs in the form of some documents, which
// Reply sees to, in the events that a log has, and in knowing no series.

// refuseSeries answers for a series in the path as for any unknown identifier.
func (s handler[C]) refuseSeries(c *Call, extended C) error {
	namesObject := strings.HasSuffix(c.Route.path, "/{id}") || strings.HasSuffix(c.Route.path, "/{pid}")
	if c.Route.API == V1 && namesObject && dataone.CheckIdentifier(c.ID) == nil && s.gate.IsSeries(extended) {
		return dataone.NotFound.Errorf("this identifier names a series, which version 1 of the API does not know; " +
			"use a PID, or version 2").About(c.ID)
	}
	return nil
}
