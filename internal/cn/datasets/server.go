package datasets

import (
	"context"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// probePatience is how long a download waits to hear from one node.
const probePatience = 2 * time.Second

// ServerFor returns the base URL of a member node that answers now, and that checks downloads and
// makes bags. It prefers one that has the object.
func (s *Service) ServerFor(ctx context.Context, o *fsm.Object) (string, error) {
	var nodes []*fsm.Node
	s.cn.Peek(func(v *fsm.View) { nodes = slices.Concat(v.Sources(o), v.Nodes()) })
	tried := map[string]bool{}
	for _, n := range nodes {
		if tried[n.Identifier()] || !n.Enrolled || !n.Up() || n.Document.Service("MNPackage", "v2") == nil {
			continue
		}
		tried[n.Identifier()] = true
		probing, cancel := context.WithTimeout(ctx, probePatience)
		err := s.cn.Probe(probing, n)
		cancel()
		if err == nil {
			return n.Document.BaseURL, nil
		}
	}
	return "", dataone.Unavailable("no member node that serves downloads is up; try again later, or use `cairn get`")
}
