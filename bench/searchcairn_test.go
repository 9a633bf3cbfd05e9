package bench

import (
	"bytes"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
	"github.com/cairn-federation/cairn/tests/solr"
)

// searchCairn is one CN, and at the end an MN for new documents.
type searchCairn struct {
	*testcluster.Federation
	cn *testcluster.Node
}

// startSearchCairn runs the CN without search, and loads it unless that has been done.
func startSearchCairn(b *testing.B, dir string) *searchCairn {
	loaded := filepath.Join(dir, "loaded")
	if !exists(loaded) {
		must(b, os.RemoveAll(dir))
		must(b, os.MkdirAll(dir, 0o700))
	}
	f := testcluster.Start(b, testcluster.Options{CNs: 1, Processes: true, Dir: dir, Prepare: func(n *testcluster.Node) {
		if n.Peer != "" {
			n.Flags = []string{"--no-search"}
		}
	}})
	c := &searchCairn{f, f.CNs[0]}
	if !exists(loaded) {
		progress("loading Cairn")
		c.load(b)
		c.awaitPreserved(b)
		must(b, os.WriteFile(loaded, nil, 0o600))
	}
	return c
}

// load registers the objects of repositories that do not run. It puts the
// metadata where the CN would after fetching it, which spares a sync for each.
func (c *searchCairn) load(b *testing.B) {
	admin := c.Client(c.Admin)
	var begun, next atomic.Int64
	more := func() bool { return begun.Add(1) <= int64(searchObjects) }
	registered := measure(b, 128, nil, more, func(int) error {
		m, content := searchObject(int(next.Add(1)) - 1)
		if content != nil {
			if err := c.place(m.Identifier, content); err != nil {
				return err
			}
		}
		return admin.Register(ctx, m)
	})
	if registered.errors > 0 {
		b.Fatal("objects were not registered:", registered.errors)
	}
}

func (c *searchCairn) place(pid string, content []byte) error {
	name := blob.NameOf(pid)
	dir := filepath.Join(c.cn.Dir, "objects", name[:2])
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, name), content, 0o600)
}

func (c *searchCairn) awaitPreserved(b *testing.B) {
	progress("waiting for the CN to check the metadata")
	patiently(b, "the metadata to be preserved", func() bool {
		reached, err := disk.ReadJSON[struct{ Newest, Gap int64 }](filepath.Join(c.cn.Dir, "preserved.json"))
		return err == nil && reached.Newest >= int64(searchObjects) && reached.Gap == 0
	})
}

func patiently(b *testing.B, what string, done func() bool) {
	testenv.Await(b, what, time.Hour, func() bool {
		time.Sleep(100 * time.Millisecond)
		return done()
	})
}

func (c *searchCairn) as(subject string) solr.Endpoint {
	if subject == "" {
		return solr.Cairn(c.cn.URL(), "")
	}
	return solr.Cairn(c.cn.URL(), c.Token(subject))
}

func (c *searchCairn) admin() solr.Endpoint { return solr.Cairn(c.cn.URL(), c.Admin) }

func (c *searchCairn) startSearching() {
	c.cn.Flags = nil
	c.cn.Start()
}

// awaitIndex waits until every object is found, and every dataset by its title.
func (c *searchCairn) awaitIndex(b *testing.B) {
	admin := c.admin()
	finds := func(q string, least int) bool {
		found, err := admin.Count(url.Values{"q": {q}, "rows": {"0"}, "archived": {"archived:*"}})
		return err == nil && found >= least
	}
	patiently(b, "the index", func() bool {
		if c.cn.Exited() {
			b.Fatal("the CN has exited")
		}
		return finds("*:*", searchObjects) && finds("title:*", searchObjects/packageSize)
	})
}

func (c *searchCairn) restartSearching(b *testing.B) {
	must(b, c.cn.Stop())
	c.startSearching()
	c.awaitIndex(b)
	settle([]int{c.cn.PID()})
}

func (c *searchCairn) rebuild(b *testing.B) (figures indexing) {
	progress("rebuilding Cairn's index")
	index := filepath.Join(c.cn.Dir, "search")
	settle([]int{c.cn.PID()})
	must(b, c.cn.Stop())
	must(b, os.RemoveAll(index))
	c.startSearching()
	return measureIndexing(b, c.cn.PID(), index, func() { c.awaitIndex(b) })
}

// freshness times creates until a query finds them. They are private, so that no other count changes.
func (c *searchCairn) freshness(b *testing.B) (fromReturn, fromStart string) {
	const depositor, creates = "CN=depositor,DC=example,DC=org", 200
	c.Ready(c.NewMN().Start()) // only now, since a new node has every object planned again
	mn, search := c.Client(c.Token(depositor), c.MNs[0]), c.as(depositor)
	var sinceReturn, sinceStart []float64
	for i := range creates {
		unique := int(time.Now().UnixMicro())
		pid, rare := fmt.Sprint("fresh-", unique), word(unique)
		set := newAuthor(i).dataset(pid)
		set.Abstract += " " + rare
		content := set.EML()
		m := testcluster.Metadata(pid, depositor, content)
		m.FormatID = solr.EMLFormat

		began := time.Now()
		must(b, mn.Create(ctx, m, bytes.NewReader(content)))
		returned := time.Now()
		testenv.Await(b, "a new document", time.Minute, func() bool {
			found, err := search.Count(url.Values{"q": {rare}, "fl": {"id"}})
			return err == nil && found == 1
		})
		sinceReturn = append(sinceReturn, millis(time.Since(returned)))
		sinceStart = append(sinceStart, millis(time.Since(began)))
	}
	return medianAndP99(sinceReturn), medianAndP99(sinceStart)
}

func medianAndP99(times []float64) string {
	slices.Sort(times)
	return fmt.Sprintf("%.1f, %.1f", median(times), times[len(times)*99/100])
}

func (c *searchCairn) stop(b *testing.B) {
	for _, mn := range c.MNs {
		must(b, mn.Stop())
	}
	must(b, c.cn.Stop())
}
