package cluster

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/node"
	. "github.com/cairn-federation/cairn/tests/harness"
)

const month = 30 * 24 * time.Hour

var readyz = client.Request{Method: http.MethodGet, Path: "/readyz"}

func wantDatedToday(f *Fed, pid string) {
	f.T.Helper()
	f.Create(pid)
	if off := time.Until(f.Meta(pid).DateUploaded.Std()); off.Abs() > time.Minute {
		f.T.Errorf("%s is dated %s from now", pid, off)
	}
}

func TestALeadersWrongClockChangesNothing(t *testing.T) {
	offsets := map[string]*atomic.Int64{}
	f := Start(t, Options{CNs: 3, MNs: 1, Prepare: func(n *Node) {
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
		wantDatedToday(f, fmt.Sprint("under", wrong))
		f.Cairn(0, "cluster", "revoke", Bob)
		f.Want("InvalidToken", f.Bob, leader, "POST reserve", "id", "x")
		Eventually(t, "a new token to work", func() error { return f.Client(f.Token(Bob), leader).Reserve(Ctx, "x") })
		f.ComesToSay("The clock of "+leader.ID+" is 720h0m0s", "status")
	}
	Has(t, "the metrics", f.Ok("", leader, "GET /metrics").Body, "cairn_cn_clock_skew_seconds -2.592e+06")
}

func TestALeaderThatStartsWithAWrongClockChangesNothing(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 3, MNs: 1})
	wrong := f.CNs[0]
	Must(t, wrong.Stop())
	wrong.Flags = []string{"--clock-offset", "720h"}
	f.Ready(wrong.Start())
	f.Cairn(0, "cluster", "transfer", wrong.ID)
	wantDatedToday(f, "doc")
}

func TestALoneCNWorksAgainOnceItsClockIsCorrected(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Settings: map[string]string{"audit-every": "4s"}})
	cn := f.CNs[0]
	restart := func(flags ...string) {
		Must(t, cn.Stop())
		cn.Flags = flags
		f.Ready(cn.Start())
	}
	restart("--clock-offset", "720h")
	Eventually(t, "an object from the future", func() error { return f.TryCreate(f.Alice, f.MNs[0], "ahead", Replicas(0)) })
	f.Cairn(0, "cluster", "revoke", Bob)
	f.Cairn(0, "backup", "ahead.backup")
	Flip(t, BlobPath(f.MNs[0], "ahead"))
	worksAgain := func() {
		Eventually(t, "a new token to work", func() error { return f.Client(f.Token(Bob), cn).Reserve(Ctx, "x") })
		f.Want("InvalidToken", f.Bob, cn, "POST reserve", "id", "x")
		Eventually(t, "an audit", func() error {
			r, err := f.Report("ahead")
			return errors.Join(err, Expect(r.Health, "lost"))
		})
	}
	restart()
	Has(t, "the status", f.Cairn(0, "status"), "The log's time is 719h")
	worksAgain()
	wantDatedToday(f, "today")
	restoreFrom(f, "ahead.backup")
	worksAgain()
}

func TestTheMemberNodesClocksKeepASlowCNFromTakingTheLogBack(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Cairn(0, "cluster", "revoke", Bob)
	Must(t, cn.Stop())
	cn.Flags = []string{"--clock-offset", "-2m"}
	f.Ready(cn.Start())
	Eventually(t, "the CN to ask", func() error { return Contains(cn.Log(), "most member nodes' clocks are ahead") })
	wantDatedToday(f, "doc")
}

func TestASlowClockOfTwoDatesNoRevocation(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 3})
	f.Members(3, 0)
	for _, cn := range f.CNs {
		cn.Kill()
	}
	f.CNs[1].Flags = []string{"--clock-offset", "-3s"}
	f.Ready(f.CNs[0].Start(), f.CNs[1].Start())
	f.ComesToSay("no majority of the clocks agrees", "status")
	token := f.Token(Bob)
	f.Cairn(0, "cluster", "revoke", Bob)
	f.Want("InvalidToken", token, f.CNs[0], "POST reserve", "id", "x")
}

func TestARevocationAtASlowCNMissesNoToken(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) {
		if n.Peer != "" {
			n.Flags = []string{"--clock-offset", "-5m"}
		}
	}})
	token := f.Token(Bob)
	f.Cairn(0, "cluster", "revoke", Bob)
	f.Want("InvalidToken", token, f.CNs[0], "POST reserve", "id", "x")
	f.Ok(f.Token(Bob), f.CNs[0], "POST reserve", "id", "x")
	f.ComesToSay("behind most member nodes' clocks", "status")
}

func TestATokenFromAfterACorrectionOutlivesARestore(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	f.Cairn(0, "backup", "backup")
	for _, flags := range [][]string{{"--clock-offset", "720h"}, nil} {
		Must(t, cn.Stop())
		cn.Flags = flags
		f.Ready(cn.Start())
		if flags != nil {
			f.Cairn(0, "cluster", "revoke", Bob)
		}
	}
	var token string
	Eventually(t, "a new token to work", func() error {
		token = f.Token(Bob)
		return f.Client(token, cn).Reserve(Ctx, "x")
	})
	f.Cairn(0, "cluster", "revoke", Alice) // which returns once the MN has all notes
	f.RestoreCN()
	f.AllHaveReported()
	f.Want("InvalidToken", f.Bob, f.CNs[0], "POST reserve", "id", "x")
	f.Ok(token, f.CNs[0], "POST reserve", "id", "x")
}
