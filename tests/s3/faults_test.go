package s3

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// s3Fault is an error that a proxy gives in a bucket's place, for the keys with a part.
type s3Fault struct {
	status     int
	code, part string
}

func faultyBucket(t *testing.T, fault *atomic.Pointer[s3Fault]) (location string) {
	real, _ := testcluster.S3(t)
	target, err := url.Parse(real)
	Must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: target.Host})
	proxy.ErrorLog = QuietLog
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		now := fault.Load()
		archived := now != nil && now.code == "InvalidObjectState" // which can still be described
		if now == nil || !strings.Contains(r.URL.Path, now.part) || archived && r.Method != http.MethodGet {
			proxy.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(now.status)
		_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code><Message>no</Message></Error>", now.code)
	}))
	t.Cleanup(server.Close)
	return server.URL + target.Path
}

func TestAFailingBucketIsNeitherHealthyNorLost(t *testing.T) {
	t.Parallel()
	var fault atomic.Pointer[s3Fault]
	location := faultyBucket(t, &fault)
	f := StartProcessesSerial(t, Options{CNs: 1, MNs: 2, Settings: QuickToNotice, Prepare: func(n *Node) {
		if n.Name == "mn1" {
			n.Flags, n.Env = []string{"--s3", location + "/mn1"}, testcluster.S3Env
		}
	}})
	mn := f.MNs[0]
	f.Create("doc", Replicas(1))
	f.Create("sole", Replicas(0))
	f.Healthy(2)
	for _, whole := range []*s3Fault{{404, "NoSuchBucket", ""}, {403, "AccessDenied", ""}} {
		fault.Store(whole)
		Equal(t, "a read with "+whole.code, f.Call(f.Alice, mn, "GET object/sole").Status, 503)
		f.Counts(api.HealthCounts{Objects: 2, UnderReplicated: 2, Unreachable: 1})
		f.ResolvesFirstTo("doc", f.MNs[1])
		f.ComesToSay(whole.code, "nodes")
		Equal(t, "readyz", f.Call("", mn, "GET /readyz").Status, 503)
		Has(t, "its log", mn.Log(), "the storage has failed")
		fault.Store(nil)
		f.Healthy(2)
	}

	fault.Store(&s3Fault{403, "InvalidObjectState", fmt.Sprintf("%x", sha256.Sum256([]byte("doc")))})
	Equal(t, "a read of an archived object", f.Call(f.Alice, mn, "GET object/doc").Status, 503)
	f.Counts(api.HealthCounts{Objects: 2, Healthy: 1, UnderReplicated: 1, Unchecked: 1})
	f.ResolvesFirstTo("doc", f.MNs[1])
	Has(t, "the copy", f.Cairn(0, "replicas", "doc"), "InvalidObjectState")
	Has(t, "an audit", f.Cairn(6, "audit"), "InvalidObjectState")
	fault.Store(nil)
	f.Healthy(2)
	Equal(t, "copies were called bad", strings.Contains(f.Ok(f.Admin, f.CNs[0], "GET log").Body, "replication_failed"), false)

	f.Ok(f.Admin, f.CNs[0], "DELETE object/sole") // the trash in a bucket
	Must(t, f.TryCreate(f.Alice, f.MNs[1], "trimmed", Replicas(1)))
	f.Holders("trimmed", "mn1 mn2")
	f.SetReplicas("trimmed", 0)
	f.Kept(mn, "trimmed:surplus")
	Must(t, os.Remove(BlobPath(f.MNs[1], "trimmed")))
	f.Cairn(7, "audit", "trimmed")
	f.ComesToServe(f.Alice, f.MNs[1], "trimmed")
}
