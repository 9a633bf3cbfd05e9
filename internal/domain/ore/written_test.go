package ore

import (
	"bytes"
	"maps"
	"reflect"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func mapDescribed(t *testing.T, id string, content []byte) *dataone.SystemMetadata {
	sum, err := dataone.ComputeChecksum("MD5", bytes.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	return &dataone.SystemMetadata{Identifier: id, FormatID: Format, Size: int64(len(content)), Checksum: sum}
}

func TestBothReadersReturnWhatWasWritten(t *testing.T) {
	p := Package{ID: "map&<1>", CN: "https://cn.example.org/cn", Metadata: Entry{"doi:10.5072/a#b?c", "eml.xml"},
		Files: []Entry{{"é%20", ` it's "so" `}, {"plain", ""}, {"&amp;", "a/&lt;\u202f.csv"}}}
	content := p.XML()
	m := mapDescribed(t, p.ID, content)
	if got, found := Written(bytes.NewReader(content), m); !found || !reflect.DeepEqual(got, p) {
		t.Errorf("Written gives %v, %v", got, found)
	}
	members, err := Read(bytes.NewReader(content), m)
	got, want := map[string]string{}, map[string]string{}
	for _, member := range members {
		if member.Aggregated {
			got[member.ID] = member.Path
		}
	}
	for _, e := range append(p.Files, p.Metadata) {
		want[e.ID] = e.Path
	}
	if err != nil || !maps.Equal(got, want) {
		t.Errorf("Read gives %q, %v", got, err)
	}

	edited := bytes.Replace(content, []byte("<ore:aggregates "), []byte("<ore:other "), 1)
	if _, found := Written(bytes.NewReader(edited), mapDescribed(t, p.ID, edited)); found {
		t.Error("an edited map is taken for one that was written")
	}
}
