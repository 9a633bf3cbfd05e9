package tests

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// These tests cover what is left of format 1: its data opens, and its nodes are told to upgrade.

func TestAStateInFormat1IsNotServedEvenStale(t *testing.T) {
	f := start(t, options{})
	cn := f.NewCN()
	cn.Expect = 3 // so that it has no quorum, and its empty state stays in format 1
	cn.Start()
	eventually(t, "the CN to answer", func() error { return f.Client("", cn).Ping(ctx) })
	answer := f.call("", cn, "GET object?consistency=stale")
	equal(t, "the status", answer.status, http.StatusServiceUnavailable)
	has(t, "the refusal", answer.body, "start the others")
}

func TestAnMNThatNamesNoRunIsToldToUpgrade(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, asNode := f.CNs[0], f.NodeToken(f.MNs[0].ID)
	report := jsonOf(t, mnproto.Report{Store: "disk"})
	has(t, "its report", f.want("InvalidRequest", asNode, cn, "POST "+mnproto.PathEnrol, "body", report).body, "upgrade it")

	sent := parse[meta](t, reply{body: xmlOf(describe("astray"))})
	creation := jsonOf(t, mnproto.Creation{Meta: *sent, Attempt: "first"})
	refusal := f.want("InvalidRequest", asNode, cn, "POST "+mnproto.PathCreate,
		mnproto.CallerHeader+":", f.alice, "body", creation)
	has(t, "its upload", refusal.body, "upgrade it")
	f.want("NotFound", f.alice, cn, "GET meta/astray")
}

func TestAnMNThatGetsNoSessionSaysToUpgradeTheCNs(t *testing.T) {
	old := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		_ = json.NewEncoder(w).Encode(mnproto.Enrolment{Epoch: "old"})
	}))
	defer old.Close()
	f := start(t, options{CNs: 1, Processes: true})
	mn := f.NewMN()
	mn.Flags = []string{"--cn", old.URL + "/cn"}
	must(t, f.CNs[0].Stop())
	mn.Start()
	eventually(t, "the MN's log", func() error { return contains(mn.Log(), "must upgrade the CNs") })
	has(t, "its readiness", f.call("", mn, "GET /readyz").body, "must upgrade the CNs")
}
