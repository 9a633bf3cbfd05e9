package scimeta

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func readInFull(text string) (*Dataset, error) {
	return ReadInFull(strings.NewReader(text), &dataone.SystemMetadata{Identifier: "a/b", Size: int64(len(text))}, "http://cn")
}

func TestTheParticularsOfRealDocuments(t *testing.T) {
	for file, wanted := range map[string][]string{
		"eml210-peggym.130.4.xml": {"Name:Lat S", "Unit:yyyy/mm/dd", "Common:Hartmans Zebra", "FileName:AFNPTotals.txt"},
		"fgdc-esri.xml":           {"Name:K2C_Biosphere", "Label:FID Definition:Internal feature number.", "Processing Paragraphs:[Dataset copied.]"},
		"fgdc-csiro.xml":          {"Rank:Order Name:Decapoda Common:crabs"},
		"iso-nodc-9900233.xml":    {"Contacts:[{Name:US National Oceanographic Data Center"},
	} {
		d, err := readInFull(string(testenv.ReadShared(t, "../search/corpus/"+file)))
		if err != nil {
			t.Fatal(file, err)
		}
		got := fmt.Sprintf("%+v", d.Particulars)
		for _, want := range wanted {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %q: %.1500s", file, want, got)
			}
		}
	}
}
