package federation

import (
	"crypto/md5"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func total(f *Fed, path string) (int, error) {
	slice, err := GetJSON[dataone.Slice](f, f.Admin, path+"&count=0")
	return slice.Total, err
}

func TestHarvestOfAnAwkwardNode(t *testing.T) {
	f := Start(t, Options{CNs: 3, Processes: true})
	objects := testenv.Bulk(20_000, 4000)
	s := f.StandardMN("urn:node:awkward", "v1", nil)
	for i := range objects - 1 {
		s.Put(fmt.Sprint("old/", i), nil)
	}
	s.Put("record", func(o *StandardObject) { o.Format = EML })
	s.Put("malformed", func(o *StandardObject) { o.Document = "<systemMetadata><identifier>" })
	s.Put("reserved", nil)
	s.Put("has space", nil)
	s.Restless = 40
	Must(t, f.Client(f.Bob).Reserve(Ctx, "reserved"))
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", s.Document(false, "0/2"))
	arrived := func(atLeast int) {
		t.Helper()
		Eventually(t, "the harvest", func() error {
			total, err := total(f, "object?nodeId="+s.ID)
			return errors.Join(err, Expect(min(total, atLeast), atLeast))
		})
	}
	arrived(objects / 4)
	f.Leader().Kill()
	arrived(objects)
	for _, list := range []string{"object?nodeId=" + s.ID, "log?event=create"} {
		total, err := total(f, list)
		Must(t, err)
		Equal(t, list, total, objects)
	}
	cn := f.Running()[0]
	Must(t, f.Reads("", cn, "record"))
	Has(t, "the location", f.Ok("", cn, "GET resolve/old%2F1").Header.Get("Location"), "/mn/v1/object/old%2F1")
	Has(t, "a change on the CN", f.Call(f.Admin, cn, "PUT archive/record").Body, "is the authority")

	s.Put("old/7", func(o *StandardObject) { o.Reader = Bob })
	s.Put("old/8", func(o *StandardObject) { o.Content = []byte("other bytes") })
	s.Put("backdated", func(o *StandardObject) { o.Modified = o.Modified.Add(-999 * time.Hour) })
	Eventually(t, "the change of access", func() error { return Expect(f.Call("", cn, "GET meta/old%2F7").Outcome(), "NotAuthorized") })
	arrived(objects + 1)
	Eventually(t, "synchronizationFailed", func() error {
		s.Mu.Lock()
		defer s.Mu.Unlock()
		return Expect(fmt.Sprint(slices.Sorted(maps.Keys(s.Failures))), "[has space malformed old/8 reserved]")
	})
	Eventually(t, "the operator's list", func() error {
		return Expect(strings.Contains(f.Cairn(0, "nodes", "failures", s.ID), "size never changes"), true)
	})
	f.SameState()
}

func TestStandardNodesAsSourceAndTarget(t *testing.T) {
	ca := NewAuthority(t)
	f := Start(t, Options{CNs: 1, MNs: 1, HTTP: ca.Client(), Prepare: ca.Secure})
	s := f.StandardMN("urn:node:standard", "v2", ca)
	s.Put("theirs", func(o *StandardObject) { o.Reader = Bob })
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", s.Document(true, "0"))
	f.Create("ours", func(m *Meta) {
		m.Checksum = dataone.Checksum{Algorithm: "MD5", Value: fmt.Sprintf("%x", md5.Sum(ContentOf("ours")))}
	})
	f.Holders("ours", "mn1 standard")
	f.Holders("theirs", "mn1 standard")
	Must(t, f.Reads(f.Bob, f.MNs[0], "theirs"))
	f.Want("NotAuthorized", f.Alice, f.MNs[0], "GET object/theirs")

	s.Put("announced", nil)
	f.HTTP = s.Client
	f.Ok("", f.CNs[0], "POST synchronize", "pid", "announced")
	f.Holders("announced", "mn1 standard")
	f.Want("NotAuthorized", "", f.MNs[0], "GET replica/ours") // its transfer is over
}

func TestViewsAndConversions(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2, Prepare: func(n *Node) {
		if n.Name == "mn2" {
			n.MN = func(c *node.MNConfig) {
				c.Member.Conversions, c.Member.Limits.AllowedFormats = true, []string{fsm.DublinCore}
			}
		}
	}})
	cn, taker := f.CNs[0], f.MNs[1]
	f.Store(f.MNs[0], "record", []byte(SmallEML), Science, Public, Replicas(1))
	f.Create("gibberish", Science, Public)
	var dataset struct{ Name string }
	Must(t, json.Unmarshal([]byte(f.Ok("", cn, "GET views/schema.org/record").Body), &dataset))
	Equal(t, "the name", dataset.Name, "Lake ice <b>")
	Has(t, "the page", f.Ok("", f.MNs[0], "GET views/unheard-of/record").Body, "<h1>Lake ice &lt;b&gt;</h1>")
	f.Want("InvalidRequest", "", cn, "GET views/dublin-core/gibberish")

	var r api.Report
	Eventually(t, "the conversion", func() (err error) {
		r, err = f.Report("record")
		return errors.Join(err, Expect(r.Conversion != "", true))
	})
	f.Holders(r.Conversion, "mn2")
	Equal(t, "the converted bytes", f.Ok("", taker, "GET object/"+r.Conversion).Body, f.Ok("", cn, "GET views/dublin-core/record").Body)
	r, err := f.Report("record")
	Must(t, err)
	Equal(t, "the original", fmt.Sprint(r.Health, r.Good, r.Preserved), "under-replicated1 true")
	f.Share("record", Allow(dataone.Read, Bob))
	f.Want("NotAuthorized", "", taker, "GET object/"+r.Conversion)
	f.Ok(f.Admin, cn, "DELETE object/record")
	Eventually(t, "the conversion to go too", func() error { return Expect(StoredFiles(taker.Dir), 0) })
}
