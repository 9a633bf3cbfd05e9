package solr

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	packages = 150
	group    = "CN=lab,DC=groups"
)

// The first two users are in the group.
var users = []string{"CN=Ana Garcia,DC=example,DC=org", "http://orcid.org/0000-0002-1825-0097", "CN=mei,DC=example,DC=org", "CN=piet,DC=example,DC=org"}

// corpus fills a federation with made-up objects, and counts them.
type corpus struct {
	dice
	t *testing.T
	f *testcluster.Federation

	objects, datasets, mapped int
}

func fill(t *testing.T, f *testcluster.Federation, seed int) *corpus {
	c := &corpus{dice: newDice(seed, 0), t: t, f: f}
	c.f.Configure(map[string]string{"quota": "none"}) // the old data is said to be very large
	c.createGroup()
	for range packages {
		c.createPackage(pick(c.dice, users))
		c.registerOldData(pick(c.dice, users))
	}
	return c
}

func (c *corpus) createGroup() {
	lab := &dataone.Group{Subject: group, Name: "lab", Members: users[:2], RightsHolders: users[:1]}
	request := client.Request{Method: http.MethodPost, Path: "groups", Form: []client.Part{client.Document("group", lab)}}
	must(c.t, c.f.Client(c.f.Token(users[0])).Call(c.t.Context(), request))
}

func (c *corpus) identifier() string {
	c.objects++
	pattern := c.oneOf("doi:10.5063/F1-%d", "doi:10.18739/A2%dX", "urn:uuid:9f3c-%04d-ab", "knb-lter-arc.%d.1", "ark:/13030/m5/%d",
		"https://example.org/data/%d?v=1&f=csv", "Salmon_Runs(%d)", "données-%d", "a+b[%d]", "plain%d")
	return fmt.Sprintf(pattern, c.objects)
}

func (c *corpus) accessPolicy() *dataone.AccessPolicy {
	subjects := append([]string{group, "authenticatedUser"}, users...)
	rules := several(c.dice, 0, 2, func() dataone.AccessRule {
		permissions := some(c.dice, 1, 2, []dataone.Permission{dataone.Read, dataone.Write, dataone.ChangePermission})
		return dataone.AccessRule{Subjects: some(c.dice, 1, 2, subjects), Permissions: permissions}
	})
	if c.percent(60) {
		rules = append(rules, testcluster.Allow(dataone.Read, "public").Allow...)
	}
	if len(rules) == 0 {
		return nil
	}
	return &dataone.AccessPolicy{Allow: rules}
}

func (c *corpus) describe(pid, owner, format string, content []byte) *dataone.SystemMetadata {
	m := testcluster.Metadata(pid, owner, content)
	m.FormatID = format
	m.AccessPolicy = c.accessPolicy()
	m.FileName = c.maybe(60, c.oneOf("counts.csv", "Counts.csv", "field notes (2).txt", "météo.nc", "site-7_a.xml"))
	if c.percent(30) {
		m.MediaType = &dataone.MediaType{Name: c.word("text/csv text/xml"), Properties: []dataone.MediaTypeProperty{{Name: "charset", Value: "UTF-8"}}}
	}
	if c.percent(50) {
		m.ReplicationPolicy = &dataone.ReplicationPolicy{ReplicationAllowed: new(c.percent(50)), NumberReplicas: new(c.Int32N(4))}
	}
	return m
}

func (c *corpus) dataFormat() string {
	return c.word("text/csv text/csv text/plain image/png netCDF-4 application/octet-stream")
}

func (c *corpus) member(owner string) *client.Client { return c.f.Client(c.f.Token(owner), c.f.MNs[0]) }

func (c *corpus) store(m *dataone.SystemMetadata, content []byte) {
	mn := c.member(m.RightsHolder)
	if m.Obsoletes == "" {
		must(c.t, mn.Create(c.t.Context(), m, bytes.NewReader(content)))
	} else {
		must(c.t, mn.Update(c.t.Context(), m.Obsoletes, m, bytes.NewReader(content)))
	}
}

func (c *corpus) createPackage(owner string) {
	data := several(c.dice, 0, 2, func() string { return c.createData(owner) })
	series := c.maybe(40, fmt.Sprint("series:", c.objects, "/all"))
	var pid string
	for range pick(c.dice, []int{1, 1, 1, 2, 3}) {
		pid = c.createDataset(owner, series, pid)
		if len(data) > 0 && c.percent(60) {
			c.createMap(owner, pid, data)
		}
	}
	for _, id := range append(data, pid) {
		if c.percent(10) {
			_, err := c.member(owner).Archive(c.t.Context(), id)
			must(c.t, err)
		}
	}
}

func (c *corpus) createData(owner string) string {
	content := []byte(strings.Repeat("1,2\n", c.between(1, 40)*c.between(1, 40)))
	m := c.describe(c.identifier(), owner, c.dataFormat(), content)
	c.store(m, content)
	return m.Identifier
}

func (c *corpus) createDataset(owner, series, previous string) string {
	pid := c.identifier()
	content := c.dataset(pid).EML()
	m := c.describe(pid, owner, EMLFormat, content)
	m.SeriesID, m.Obsoletes = series, previous
	c.store(m, content)
	c.datasets++
	return pid
}

// createMap makes a public map. Cairn shows a map's relations only to its
// readers, and Solr has one document for all callers.
func (c *corpus) createMap(owner, metadata string, data []string) {
	pid := "resource_map_" + c.identifier()
	content := ResourceMap(pid, metadata, data)
	m := c.describe(pid, owner, MapFormat, content)
	m.AccessPolicy = testcluster.Allow(dataone.Read, "public")
	c.store(m, content)
	c.mapped++
}

// registerOldData gives the dates, sizes and nodes that a create cannot.
func (c *corpus) registerOldData(owner string) {
	m := c.describe(c.identifier(), owner, c.dataFormat(), nil)
	m.Size = c.Int64N(1 << c.between(1, 40))
	m.Submitter = pick(c.dice, users)
	m.AuthoritativeMemberNode = c.word("urn:node:KNB urn:node:ARCTIC urn:node:LTER")
	uploaded := time.Date(c.between(2005, 2024), time.Month(c.between(1, 12)), 1, 0, 0, 0, 0, time.UTC)
	if c.percent(80) {
		uploaded = uploaded.Add(time.Duration(c.Int64N(int64(700 * time.Hour))))
	}
	m.DateUploaded = dataone.TimeOf(uploaded)
	m.DateSysMetadataModified = m.DateUploaded.Add(time.Duration(c.IntN(1000)) * time.Hour)
	must(c.t, c.f.Client(c.f.Admin).Register(c.t.Context(), m))
}
