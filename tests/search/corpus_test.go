package search

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
	"github.com/cairn-federation/cairn/tests/solr"
)

func TestTheFieldsAreDataONEs(t *testing.T) {
	t.Parallel()
	rows := slices.DeleteFunc(testenv.Table(t, "../search/fields.tsv"), func(row []string) bool { return len(row) < 6 || row[0] == "name" })
	Equal(t, "fields, with indexProblem, creatorORCID and the three of datasets", len(schema.Fields()), len(rows)+5)
	yes := map[bool]string{true: "yes", false: "no"}
	for _, row := range rows {
		f := schema.Named(row[0])
		if f == nil {
			t.Fatal("there is no field", row[0])
		}
		kind := f.Type.String() + map[bool]string{true: " (not searchable)"}[f.Is(schema.Unsearched)]
		Equal(t, row[0], [3]string{kind, yes[f.Is(schema.Multi)], yes[!f.Is(schema.Unreturned)]}, [3]string(row[1:4]))
	}
}

// The readers' own tests compare each value with the reference's. This one follows the values
// from a create to an answer, and back in as queries.
func TestWhatIsReadOfRealDocumentsIsReturnedAndFound(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn := f.CNs[0]
	for _, row := range testenv.Table(t, "../search/corpus/MANIFEST.tsv") {
		if row[0] == "file" || row[1] == solr.MapFormat {
			continue
		}
		content, format := testenv.ReadShared(t, "../search/corpus/"+row[0]), func(m *Meta) { m.FormatID = row[1] }
		f.Store(f.MNs[0], row[0], content, format, Public)
		f.ComesToFind("", cn, "+title:* +id:"+row[0], row[0])
		m := f.Meta(row[0])
		fields, err := scimeta.ReadFields(bytes.NewReader(content), m)
		Must(t, err)
		delete(fields, "text")
		answer := f.Search("", cn, "id:"+row[0])
		for name, values := range fields {
			field := schema.Named(name)
			if field == nil {
				t.Fatal("the index has no field", name)
			}
			Equal(t, row[0]+" "+name, asCompared(t, field, answer.Values(name)), asCompared(t, field, values))
			if !field.Is(schema.Unsearched) {
				f.Finds("", cn, "+id:"+row[0]+" +"+name+":"+solr.Quote(values[0]), row[0])
			}
		}
	}
}

func asCompared(t *testing.T, f *schema.Field, values []string) string {
	values = slices.Clone(values)
	for i := range values {
		if f.Type.IsNumber() {
			number, err := f.Type.Number(values[i], time.Time{})
			Must(t, err)
			values[i] = f.Type.Format(number)
		}
	}
	slices.Sort(values)
	return strings.Join(values, "|")
}

func TestTheSearchCommand(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	dataset := func(pid, title, surname, begin, end string, place solr.Place) {
		d := solr.Dataset{ID: pid, Title: title, Creators: []solr.Creator{{Given: "Ana", Surname: surname}}, Begin: begin, End: end, Places: []solr.Place{place}}
		f.Store(f.MNs[0], pid, d.EML(), Science)
	}
	dataset("north", "Clutch size of owls", "Example", "2019-05-01", "2021-09-30", solr.Place{Description: "North pond", South: "60", West: "10", North: "61", East: "11"})
	dataset("islands", "Size of an owl's clutch", "Sample", "1990-01-01", "1995-01-01", solr.Place{Description: "Fiji", South: "-20", West: "177", North: "-15", East: "-178"})
	f.Create("old", OwnedBy(Bob), func(m *Meta) { m.AccessPolicy = Allow(dataone.Write, Alice) })
	Must(t, f.TryUpdate(f.Alice, "old", "table", OwnedBy(Bob), func(m *Meta) { m.FormatID, m.FileName = "text/csv", "nest_counts (1).csv" }))
	f.ComesToFind(f.Alice, f.CNs[0], "title:*", "islands north")
	for args, want := range map[string]string{
		"the|owl":                         "islands north",
		"clutch size":                     "north",
		"ow*|pond":                        "north",
		"Nest":                            "table",
		"slan":                            "islands",
		"--creator|Sam*":                  "islands",
		"counts (1)":                      "table",
		"AND|-|title:(":                   "",
		"--creator|Example, Ana":          "north",
		"--owner|cn=bob,dc=example":       "table",
		"--owner|" + Bob + "|--all":       "old table",
		"--format|CSV":                    "table",
		"--format|metadata":               "islands north",
		"--from|2021-09":                  "north",
		"--to|1990":                       "islands",
		"--from|1996|--to|2018":           "",
		"--place|north pond":              "north",
		"--box|50, 5, 60.5, 10":           "north",
		"--box=-18,-179,-17,-170":         "islands",
		"--box=-90,170,90,10":             "islands north",
		"--since|1h|--query|-origin:*":    "table",
		"--limit|0|--query|size:[* TO *]": "islands north table",
	} {
		var hits []struct{ ID string }
		Must(t, json.Unmarshal([]byte(f.Cairn(0, append([]string{"search", "--json"}, strings.Split(args, "|")...)...)), &hits))
		var ids []string
		for _, hit := range hits {
			ids = append(ids, hit.ID)
		}
		slices.Sort(ids)
		Equal(t, args, strings.Join(ids, " "), want)
	}
	Has(t, "a page", f.Cairn(0, "search", "owl", "--limit", "1"), "These are 1 of 2")
	Has(t, "syntax among words", f.Cairn(0, "search", "owl", "OR", "krill"), "use --query")
	Has(t, "a bad box", f.Cairn(2, "search", "--box", "1,2,3"), "south,west,north,east")
	Has(t, "a bad date", f.Cairn(2, "search", "--from", "May"), "such as 2019")
}
