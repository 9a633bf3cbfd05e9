package harness

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// KeepTrying asks every node for an object in every way, again and again, and fails the test if any
// answer shows it to the caller. It goes on until the test ends, or stop is called.
func (f *Fed) KeepTrying(token, pid string) (stop func()) {
	var addresses []string
	for _, cn := range f.CNs {
		for _, path := range []string{
			"meta/" + pid, "object/" + pid, "resolve/" + pid, "object", "log", "query/solr/?q=*:*&fl=id",
			"meta/" + pid + "?consistency=stale", "resolve/" + pid + "?consistency=stale", "object?consistency=stale",
		} {
			addresses = append(addresses, cn.URL()+"/v2/"+path)
		}
	}
	for _, mn := range f.MNs {
		addresses = append(addresses, mn.URL()+"/v2/meta/"+pid, mn.URL()+"/v2/object/"+pid, mn.URL()+"/v2/object")
	}
	trying, cancel := context.WithCancel(Ctx)
	var tries sync.WaitGroup
	var answered atomic.Bool
	for _, address := range addresses {
		tries.Go(func() {
			for ; trying.Err() == nil; time.Sleep(25 * time.Millisecond) {
				body, isAnswered := f.shownAt(trying, token, address)
				answered.CompareAndSwap(false, isAnswered)
				if strings.Contains(body, pid) {
					f.T.Errorf("%s showed %s", address, pid)
					return
				}
				restIfShort(50 * time.Millisecond)
			}
		})
	}
	stop = func() {
		defer tries.Wait()
		defer cancel()
		Eventually(f.T, "some node to answer a try", func() error { return Expect(answered.Load(), true) })
	}
	f.T.Cleanup(stop)
	return stop
}

// shownAt returns the body of an answer that is no refusal.
func (f *Fed) shownAt(ctx context.Context, token, address string) (body string, isAnswered bool) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", false
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := f.HTTP.Transport.RoundTrip(request)
	if err != nil {
		return "", false
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode >= http.StatusBadRequest {
		return "", true
	}
	arrived, _ := io.ReadAll(response.Body) // what did arrive is what counts
	return string(arrived), true
}

// ComesToAnswer waits for an outcome, such as NotAuthorized, from the first CN.
func (f *Fed) ComesToAnswer(outcome, token, line string) {
	f.T.Helper()
	Eventually(f.T, line, func() error { return Expect(f.Call(token, f.CNs[0], line).Outcome(), outcome) })
}

// CloseAndSpread shares an object with Bob alone, and waits until these nodes have its new record.
func (f *Fed) CloseAndSpread(pid string, nodes ...*Node) {
	f.T.Helper()
	f.Share(pid, Allow(dataone.Read, Bob))
	for _, mn := range nodes {
		Eventually(f.T, "the record on "+mn.Name, func() error {
			return Expect(strings.Contains(f.Ok(f.CoordinatorToken(mn), mn, "GET meta/"+pid).Body, ">public<"), false)
		})
	}
}

// WaitsFor checks that the public is told that an object waits for a node.
func (f *Fed) WaitsFor(pid string, mn *Node) {
	f.T.Helper()
	for _, line := range []string{"GET meta/" + pid, "GET resolve/" + pid} {
		r := f.Call("", f.CNs[0], line)
		Equal(f.T, line, r.Status, http.StatusServiceUnavailable)
		Has(f.T, line, r.Body, "this object waits for "+mn.ID)
	}
}

// Once returns the PID of a public object when the first CN serves it.
func (f *Fed) Once(pid string) string {
	f.T.Helper()
	Eventually(f.T, pid+" to be served", func() error { return Expect(f.Call("", f.CNs[0], "GET meta/"+pid).Status, http.StatusOK) })
	return pid
}

func (f *Fed) AllHaveReported() {
	f.T.Helper()
	Eventually(f.T, "every node to report", func() error {
		list, err := GetJSON[struct{ Nodes []api.NodeSummary }](f, f.Admin, "/cluster/nodes")
		return errors.Join(err, Expect(slices.ContainsFunc(list.Nodes, func(n api.NodeSummary) bool { return n.Unreported }), false))
	})
}

// RestoreCN puts the only CN back to the file "backup".
func (f *Fed) RestoreCN() {
	f.T.Helper()
	cn := f.CNs[0].Wipe()
	f.Cairn(0, "restore", "--data", cn.Dir, "--secret-file", f.SecretFile, "backup")
	f.Ready(cn.Start())
}

// LoseEverything leaves an empty federation with the same secret and addresses.
func (f *Fed) LoseEverything() {
	nodes := slices.Concat(f.CNs, f.MNs)
	for _, n := range nodes {
		n.Kill()
	}
	for _, n := range nodes {
		n.Wipe().Start()
	}
	f.Ready(nodes...)
}
