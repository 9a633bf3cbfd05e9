package ore

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// numbered repeats text, with each # as a number.
func numbered(count int, text string) string {
	var all strings.Builder
	for i := range count {
		all.WriteString(strings.ReplaceAll(text, "#", fmt.Sprint(i)))
	}
	return all.String()
}

// typical is a map as clients write it, of a metadata object and its data.
func typical(files int) string {
	const id = "urn%3Auuid%3A0c3e1d4a-7b52-4c1e-9a77-5d21f0#"
	return wrap(`<ore:Aggregation rdf:about="@g">` + numbered(files, `<ore:aggregates rdf:resource="@`+id+`"/>`) + `</ore:Aggregation>
		<rdf:Description rdf:about="@eml">` + numbered(files, `<cito:documents rdf:resource="@`+id+`"/>`) + `</rdf:Description>` +
		numbered(files, `<rdf:Description rdf:about="@`+id+`"><dc:identifier>`+unescape(id)+`</dc:identifier>
			<cito:isDocumentedBy rdf:resource="@eml"/><ore:isAggregatedBy rdf:resource="@g"/></rdf:Description>`))
}

// product is a run of so many programs on as many inputs, whose names begin with a prefix.
func product(count int, prefix string) string {
	return wrap(`<ore:Aggregation/><prov:Activity>` + numbered(count, `<prov:used rdf:resource="`+prefix+`in#"/>`) +
		`<prov:qualifiedAssociation rdf:parseType="Resource">` + numbered(count, `<prov:hadPlan rdf:resource="`+prefix+`code#"/>`) +
		`</prov:qualifiedAssociation></prov:Activity>`)
}

// peak returns the most memory that the collector found in use during work.
func peak(work func()) int64 {
	defer debug.SetGCPercent(debug.SetGCPercent(10))
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	live := func() int64 {
		metrics.Read(sample)
		return int64(sample[0].Value.Uint64())
	}
	runtime.GC()
	before, most := live(), int64(0)
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	for {
		select {
		case <-done:
			runtime.GC()
			return max(most, live()) - before
		case <-time.After(time.Millisecond):
			most = max(most, live())
		}
	}
}

func TestLargeMapsAreReadOrRefusedWithinTheirCost(t *testing.T) {
	if testenv.Brief() {
		t.Skip("it takes minutes to find no race in one goroutine; `make test-release-go` runs it")
	}
	dense := func(count int, property string) string {
		return wrap(`<ore:Aggregation xml:base="@">` + numbered(count, property) + `</ore:Aggregation>`)
	}
	long := strings.Repeat("a", 700)
	for name, c := range map[string]struct {
		document func() string
		members  int
		refusal  string
	}{
		"typical":      {func() string { return typical(100_000) }, 100_001, ""},
		"terse":        {func() string { return dense(100_000, `<ore:aggregates rdf:resource="#"/>`) }, 100_000, ""},
		"a product":    {func() string { return product(700, "@") }, 1400, ""},
		"many values":  {func() string { return product(710, "@") }, 0, "more than 1000000 values"},
		"long values":  {func() string { return product(300, "@"+long) }, 0, "or 64 MiB"},
		"many members": {func() string { return dense(200_000, `<s:p><s:A rdf:about="#"/></s:p>`) }, 0, "too much to hold"},
		"many nodes":   {func() string { return dense(600_000, `<prov:used s:p=""/>`) }, 0, "too much to hold"},
		"many fields": {func() string {
			run := `<prov:Activity rdf:about="@run"><prov:qualifiedAssociation prov:agent="me" prov:hadPlan="@code"/></prov:Activity><ore:Aggregation/>`
			return wrap(run + numbered(90_000, `<s:A rdf:about="@#" s:isPartOf="p" cito:documents="@#" prov:wasDerivedFrom="@#" prov:wasGeneratedBy="@run"/>`))
		}, 0, "too much to hold"},
		"many paths": {func() string {
			return wrap(`<ore:Aggregation/><s:A rdf:nodeID="a">` + numbered(4000, `<prov:hadPlan rdf:nodeID="p#"/>`) + `</s:A>` +
				numbered(4000, `<s:A><prov:used rdf:resource="@in"/><prov:qualifiedAssociation rdf:nodeID="a"/></s:A>`))
		}, 0, "paths"},
		"a long comment":  {func() string { return wrap("<!--" + strings.Repeat("<a>", 4<<20) + "-->") }, 0, "longer than 1 MiB"},
		"a text in parts": {func() string { return dense(1, "<s:p>"+strings.Repeat(long+"<!---->", 2000)+"</s:p>") }, 0, "longer than 1 MiB"},
		"many attributes": {func() string { return wrap(strings.Repeat("<s:A"+strings.Repeat(` a=""`, 4000)+"><s:p>", 90)) }, 0, "too many attributes"},
		"those in a literal": {func() string {
			return dense(1, `<s:p rdf:parseType="Literal">`+strings.Repeat("<a"+strings.Repeat(` a=""`, 4000)+">", 90))
		}, 0, "too many attributes"},
		"a long base": {func() string {
			return wrap(`<s:A xml:base="@` + strings.Repeat(long, 50) + `">` + numbered(9000, "<s:p/>") + "</s:A>")
		}, 0, "too long"},
	} {
		t.Run(name, func(t *testing.T) {
			document := c.document()
			var members []Member
			var err error
			took := peak(func() { members, err = readAs("map", document) })
			cost := Cost(int64(len(document)))
			t.Logf("%d KiB took %d KiB of %d KiB", len(document)>>10, took>>10, cost>>10)
			if took > cost {
				t.Errorf("it took %d bytes, and its cost is %d", took, cost)
			}
			if c.refusal != "" {
				refused(t, err, c.refusal)
			} else if err != nil || len(members) != c.members {
				t.Errorf("got %d members and %v", len(members), err)
			}
			runtime.KeepAlive(document)
		})
	}
}

func TestTheLargestMapIsAffordable(t *testing.T) {
	if err := CheckSize(&dataone.SystemMetadata{Size: maxDocument}); err != nil || Cost(maxDocument) > 150<<20 {
		t.Errorf("it costs %d MiB: %v", Cost(maxDocument)>>20, err)
	}
	_, err := Read(strings.NewReader(flat), &dataone.SystemMetadata{Identifier: "map", Size: maxDocument + 1})
	refused(t, err, "up to 64 MiB")
}

func BenchmarkSmallMap(b *testing.B) {
	document := typical(4)
	for b.Loop() {
		if _, err := readAs("map", document); err != nil {
			b.Fatal(err)
		}
	}
}
