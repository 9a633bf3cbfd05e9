package cluster

import (
	"fmt"
	"testing"

	"github.com/cairn-federation/cairn/fsm"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestANewClusterStartsInTheNewestFormat(t *testing.T) {
	f := Start(t, Options{CNs: 3})
	for _, cn := range f.CNs {
		Has(t, cn.Name, f.Ok("", cn, "GET /cluster/status").Body, fmt.Sprintf(`],"format":%d,`, fsm.NewestFormat()))
	}
}

func TestOneCNsGODEBUGSplitsNoState(t *testing.T) {
	f := Start(t, Options{CNs: 3, Processes: true, Prepare: func(n *Node) {
		if n.Name == "cn2" {
			n.Env = []string{"GODEBUG=urlstrictcolons=0"}
		}
	}})
	f.Configure(map[string]string{"webhook-hosts": "127.0.0.1:1"})
	const address = "http://127.0.0.1:1:2/mn"
	for _, cn := range f.CNs {
		f.Want("InvalidRequest", f.Alice, cn, "POST node", "node", XMLOf(StandardNode("urn:node:odd", address)))
		f.Want("InvalidRequest", f.Alice, cn, "POST watches", "webhook", address)
	}
	f.SameState()
}
