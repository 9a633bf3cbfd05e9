package tests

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
)

func (f *fed) total(path string) (int, error) {
	slice, err := getJSON[dataone.Slice](f, f.Admin, path+"&count=0")
	return slice.Total, err
}

func TestHarvestOfAnAwkwardNode(t *testing.T) {
	f := start(t, options{CNs: 3, Processes: true})
	const objects = 20_000
	s := f.standardMN("urn:node:awkward", "v1", nil)
	for i := range objects - 1 {
		s.put(fmt.Sprint("old/", i), nil)
	}
	s.put("record", func(o *standardObject) { o.format = eml })
	s.put("malformed", func(o *standardObject) { o.document = "<systemMetadata><identifier>" })
	s.put("reserved", nil)
	s.put("has space", nil)
	s.restless = 40
	must(t, f.Client(f.bob).Reserve(ctx, "reserved"))
	f.ok(f.Admin, f.CNs[0], "POST node", "node", s.document(false, "0/2"))
	arrived := func(atLeast int) {
		t.Helper()
		eventually(t, "the harvest", func() error {
			total, err := f.total("object?nodeId=" + s.id)
			return errors.Join(err, expect(min(total, atLeast), atLeast))
		})
	}
	arrived(objects / 4)
	f.Leader().Kill()
	arrived(objects)
	for _, list := range []string{"object?nodeId=" + s.id, "log?event=create"} {
		total, err := f.total(list)
		must(t, err)
		equal(t, list, total, objects)
	}
	cn := f.Running()[0]
	must(t, f.reads("", cn, "record"))
	has(t, "the location", f.ok("", cn, "GET resolve/old%2F1").header.Get("Location"), "/mn/v1/object/old%2F1")
	has(t, "a change on the CN", f.call(f.Admin, cn, "PUT archive/record").body, "is the authority")

	s.put("old/7", func(o *standardObject) { o.reader = bob })
	s.put("old/8", func(o *standardObject) { o.content = []byte("other bytes") })
	s.put("backdated", func(o *standardObject) { o.modified = o.modified.Add(-999 * time.Hour) })
	eventually(t, "the change of access", func() error { return expect(f.call("", cn, "GET meta/old%2F7").outcome(), "NotAuthorized") })
	arrived(objects + 1)
	eventually(t, "synchronizationFailed", func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		return expect(fmt.Sprint(slices.Sorted(maps.Keys(s.failures))), "[has space malformed old/8 reserved]")
	})
	eventually(t, "the operator's list", func() error {
		return expect(strings.Contains(f.cairn(0, "nodes", "failures", s.id), "size never changes"), true)
	})
	f.SameState()
}

func TestStandardNodesAsSourceAndTarget(t *testing.T) {
	ca := newAuthority(t)
	f := start(t, options{CNs: 1, MNs: 1, HTTP: ca.client(), Prepare: ca.secure})
	s := f.standardMN("urn:node:standard", "v2", ca)
	s.put("theirs", func(o *standardObject) { o.reader = bob })
	f.ok(f.Admin, f.CNs[0], "POST node", "node", s.document(true, "0"))
	f.create("ours", func(m *meta) {
		m.Checksum = dataone.Checksum{Algorithm: "MD5", Value: fmt.Sprintf("%x", md5.Sum(contentOf("ours")))}
	})
	f.holders("ours", "mn1 standard")
	f.holders("theirs", "mn1 standard")
	must(t, f.reads(f.bob, f.MNs[0], "theirs"))
	f.want("NotAuthorized", f.alice, f.MNs[0], "GET object/theirs")

	s.put("announced", nil)
	f.HTTP = s.client
	f.ok("", f.CNs[0], "POST synchronize", "pid", "announced")
	f.holders("announced", "mn1 standard")
	f.want("NotAuthorized", "", f.MNs[0], "GET replica/ours") // its transfer is over
}

func TestViewsAndConversions(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2, Prepare: func(n *peer) {
		if n.Name == "mn2" {
			n.MN = func(c *node.MNConfig) {
				c.Member.Conversions, c.Member.Limits.AllowedFormats = true, []string{fsm.DublinCore}
			}
		}
	}})
	cn, taker := f.CNs[0], f.MNs[1]
	f.store(f.MNs[0], "record", []byte(smallEML), science, public, replicas(1))
	f.create("gibberish", science, public)
	var dataset struct{ Name string }
	must(t, json.Unmarshal([]byte(f.ok("", cn, "GET views/schema.org/record").body), &dataset))
	equal(t, "the name", dataset.Name, "Lake ice <b>")
	has(t, "the page", f.ok("", f.MNs[0], "GET views/unheard-of/record").body, "<h1>Lake ice &lt;b&gt;</h1>")
	f.want("InvalidRequest", "", cn, "GET views/dublin-core/gibberish")

	var r fsm.Report
	eventually(t, "the conversion", func() (err error) {
		r, err = f.report("record")
		return errors.Join(err, expect(r.Conversion != "", true))
	})
	f.holders(r.Conversion, "mn2")
	equal(t, "the converted bytes", f.ok("", taker, "GET object/"+r.Conversion).body, f.ok("", cn, "GET views/dublin-core/record").body)
	r, err := f.report("record")
	must(t, err)
	equal(t, "the original", fmt.Sprint(r.Health, r.Good, r.Preserved), "under-replicated1 true")
	f.share("record", allow(dataone.Read, bob))
	f.want("NotAuthorized", "", taker, "GET object/"+r.Conversion)
	f.ok(f.Admin, cn, "DELETE object/record")
	eventually(t, "the conversion to go too", func() error { return expect(storedFiles(taker.Dir), 0) })
}
