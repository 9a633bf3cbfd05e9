package tests

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/node"
)

const month = 30 * 24 * time.Hour

var readyz = client.Request{Method: http.MethodGet, Path: "/readyz"}

func (f *fed) wantDatedToday(pid string) {
	f.t.Helper()
	f.create(pid)
	if off := time.Until(f.meta(pid).DateUploaded.Std()); off.Abs() > time.Minute {
		f.t.Errorf("%s is dated %s from now", pid, off)
	}
}

func TestALeadersWrongClockChangesNothing(t *testing.T) {
	offsets := map[string]*atomic.Int64{}
	f := start(t, options{CNs: 3, MNs: 1, Prepare: func(n *peer) {
		offset := new(atomic.Int64)
		offsets[n.ID] = offset
		n.CN = func(c *node.CNConfig) {
			c.Cluster.Now = func() time.Time { return time.Now().Add(time.Duration(offset.Load())) }
		}
	}})
	f.Members(3, 0)
	leader := f.Leader()
	for _, wrong := range []time.Duration{month, -month} {
		offsets[leader.ID].Store(int64(wrong))
		f.wantDatedToday(fmt.Sprint("under", wrong))
		f.cairn(0, "cluster", "revoke", bob)
		f.want("InvalidToken", f.bob, leader, "POST reserve", "id", "x")
		eventually(t, "a new token to work", func() error { return f.Client(f.Token(bob), leader).Reserve(ctx, "x") })
		f.comesToSay("The clock of "+leader.ID+" is 720h0m0s", "status")
	}
	has(t, "the metrics", f.ok("", leader, "GET /metrics").body, "cairn_cn_clock_skew_seconds -2.592e+06")
}

func TestALeaderThatStartsWithAWrongClockChangesNothing(t *testing.T) {
	f := startProcesses(t, options{CNs: 3, MNs: 1})
	wrong := f.CNs[0]
	must(t, wrong.Stop())
	wrong.Flags = []string{"--clock-offset", "720h"}
	f.Ready(wrong.Start())
	f.cairn(0, "cluster", "transfer", wrong.ID)
	f.wantDatedToday("doc")
}

func TestALoneCNWorksAgainOnceItsClockIsCorrected(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1, Settings: map[string]string{"audit-every": "4s"}})
	cn := f.CNs[0]
	restart := func(flags ...string) {
		must(t, cn.Stop())
		cn.Flags = flags
		f.Ready(cn.Start())
	}
	restart("--clock-offset", "720h")
	eventually(t, "an object from the future", func() error { return f.tryCreate(f.alice, f.MNs[0], "ahead", replicas(0)) })
	f.cairn(0, "cluster", "revoke", bob)
	f.cairn(0, "backup", "ahead.backup")
	flip(t, blobPath(f.MNs[0], "ahead"))
	worksAgain := func() {
		eventually(t, "a new token to work", func() error { return f.Client(f.Token(bob), cn).Reserve(ctx, "x") })
		f.want("InvalidToken", f.bob, cn, "POST reserve", "id", "x")
		eventually(t, "an audit", func() error {
			r, err := f.report("ahead")
			return errors.Join(err, expect(r.Health, "lost"))
		})
	}
	restart()
	has(t, "the status", f.cairn(0, "status"), "The log's time is 719h")
	worksAgain()
	f.wantDatedToday("today")
	f.restoreFrom("ahead.backup")
	worksAgain()
}

func TestTheMemberNodesClocksKeepASlowCNFromTakingTheLogBack(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.cairn(0, "cluster", "revoke", bob)
	must(t, cn.Stop())
	cn.Flags = []string{"--clock-offset", "-2m"}
	f.Ready(cn.Start())
	eventually(t, "the CN to ask", func() error { return contains(cn.Log(), "most member nodes' clocks are ahead") })
	f.wantDatedToday("doc")
}

func TestASlowClockOfTwoDatesNoRevocation(t *testing.T) {
	f := startProcesses(t, options{CNs: 3})
	f.Members(3, 0)
	for _, cn := range f.CNs {
		cn.Kill()
	}
	f.CNs[1].Flags = []string{"--clock-offset", "-3s"}
	f.Ready(f.CNs[0].Start(), f.CNs[1].Start())
	f.comesToSay("no majority of the clocks agrees", "status")
	token := f.Token(bob)
	f.cairn(0, "cluster", "revoke", bob)
	f.want("InvalidToken", token, f.CNs[0], "POST reserve", "id", "x")
}

func TestARevocationAtASlowCNMissesNoToken(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) {
		if n.Peer != "" {
			n.Flags = []string{"--clock-offset", "-5m"}
		}
	}})
	token := f.Token(bob)
	f.cairn(0, "cluster", "revoke", bob)
	f.want("InvalidToken", token, f.CNs[0], "POST reserve", "id", "x")
	f.ok(f.Token(bob), f.CNs[0], "POST reserve", "id", "x")
	f.comesToSay("behind most member nodes' clocks", "status")
}

func TestATokenFromAfterACorrectionOutlivesARestore(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.cairn(0, "backup", "backup")
	for _, flags := range [][]string{{"--clock-offset", "720h"}, nil} {
		must(t, cn.Stop())
		cn.Flags = flags
		f.Ready(cn.Start())
		if flags != nil {
			f.cairn(0, "cluster", "revoke", bob)
		}
	}
	var token string
	eventually(t, "a new token to work", func() error {
		token = f.Token(bob)
		return f.Client(token, cn).Reserve(ctx, "x")
	})
	f.cairn(0, "cluster", "revoke", alice) // which returns once the MN has all notes
	f.restoreCN()
	f.allHaveReported()
	f.want("InvalidToken", f.bob, f.CNs[0], "POST reserve", "id", "x")
	f.ok(token, f.CNs[0], "POST reserve", "id", "x")
}
