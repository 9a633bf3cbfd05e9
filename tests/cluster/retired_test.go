package cluster

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestARetiredMNThatKeepsRunningCostsTheLogNothing(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	asNode := f.NodeToken(mn.ID)
	f.Cairn(0, "nodes", "retire", mn.ID)
	Eventually(t, "the MN to be refused", func() error {
		return Expect(f.Call("", mn, "GET /readyz").Status, http.StatusServiceUnavailable)
	})
	entries := func() uint64 {
		status, err := f.Status(cn)
		Must(t, err)
		return status.AppliedIndex
	}

	before := entries()
	events := JSONOf(t, mnproto.Events{Node: mn.ID, Spool: "left over", Events: []mnproto.Event{{Name: "read"}}})
	for range 10 {
		f.Want("NotAuthorized", asNode, cn, "POST "+mnproto.PathEvents, "body", events)
	}
	time.Sleep(3 * time.Second)
	if grown := entries() - before; grown > 2 { // a tick or two may follow the retirement
		t.Errorf("the log grew by %d entries", grown)
	}

	var reports int
	for line := range strings.Lines(f.Ok("", cn, "GET /metrics").Body) {
		_, _ = fmt.Sscanf(line, `cairn_http_requests_total{method="Cairn.memberEnrol",outcome="401"} %d`, &reports)
	}
	if reports == 0 || reports > 8 {
		t.Errorf("the MN was refused %d times in about three seconds", reports)
	}

	f.Cairn(0, "nodes", "approve", mn.ID)
	f.Ready(mn)
}
