package cluster

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// These tests cover what is left of format 1: its data opens, and its nodes are told to upgrade.

func TestAStateInFormat1IsNotServedEvenStale(t *testing.T) {
	f := Start(t, Options{})
	cn := f.NewCN()
	cn.Expect = 3 // so that it has no quorum, and its empty state stays in format 1
	cn.Start()
	Eventually(t, "the CN to answer", func() error { return f.Client("", cn).Ping(Ctx) })
	answer := f.Call("", cn, "GET object?consistency=stale")
	Equal(t, "the status", answer.Status, http.StatusServiceUnavailable)
	Has(t, "the refusal", answer.Body, "start the others")
}

func TestAnMNThatNamesNoRunIsToldToUpgrade(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, asNode := f.CNs[0], f.NodeToken(f.MNs[0].ID)
	report := JSONOf(t, mnproto.Report{Store: "disk"})
	Has(t, "its report", f.Want("InvalidRequest", asNode, cn, "POST "+mnproto.PathEnrol, "body", report).Body, "upgrade it")

	sent := Parse[Meta](t, Reply{Body: XMLOf(Describe("astray"))})
	creation := JSONOf(t, mnproto.Creation{Meta: *sent, Attempt: "first"})
	refusal := f.Want("InvalidRequest", asNode, cn, "POST "+mnproto.PathCreate,
		mnproto.CallerHeader+":", f.Alice, "body", creation)
	Has(t, "its upload", refusal.Body, "upgrade it")
	f.Want("NotFound", f.Alice, cn, "GET meta/astray")
}

func TestAnMNThatGetsNoSessionSaysToUpgradeTheCNs(t *testing.T) {
	old := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		_ = json.NewEncoder(w).Encode(mnproto.Enrolment{Epoch: "old"})
	}))
	defer old.Close()
	f := Start(t, Options{CNs: 1, Processes: true})
	mn := f.NewMN()
	mn.Flags = []string{"--cn", old.URL + "/cn"}
	Must(t, f.CNs[0].Stop())
	mn.Start()
	Eventually(t, "the MN's log", func() error { return Contains(mn.Log(), "must upgrade the CNs") })
	Has(t, "its readiness", f.Call("", mn, "GET /readyz").Body, "must upgrade the CNs")
}
