package ore

import (
	"bytes"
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
	if got, found := written(bytes.NewReader(content), m); !found || !reflect.DeepEqual(got, p) {
		t.Errorf("written gives %v, %v", got, found)
	}
	want, err := readStored(bytes.NewReader(content), m, readMembers)
	if got := p.members(); err != nil || len(want) != 4 || !reflect.DeepEqual(got, want) {
		t.Errorf("the short way gives %v, and parsing %v, %v", got, want, err)
	}

	edited := bytes.Replace(content, []byte("<ore:aggregates "), []byte("<ore:other "), 1)
	if _, found := written(bytes.NewReader(edited), mapDescribed(t, p.ID, edited)); found {
		t.Error("an edited map is taken for one that was written")
	}
}
