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
		"iso-nodc-9900233.xml":    {"Contacts:[US National Oceanographic Data Center"},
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

func TestAListThatManyReferToIsCutAtAViewsLimit(t *testing.T) {
	attribute := "<attribute><attributeDefinition>" + strings.Repeat("x", 5000) + "</attributeDefinition></attribute>"
	d, err := readInFull(`<eml><dataset><title>t</title><dataTable><entityName>a</entityName><attributeList id="l">` + strings.Repeat(attribute, 20) + "</attributeList></dataTable>" +
		strings.Repeat("<dataTable><entityName>b</entityName><attributeList><references>l</references></attributeList></dataTable>", 120) + "</dataset></eml>")
	if err != nil {
		t.Fatal(err)
	}
	if p := d.Particulars; !p.Cut || p.size() > maxText+maxText/10 || len(p.Entities) != 121 || len(p.Entities[1].Attributes) != 20 {
		t.Errorf("cut is %t, with %d bytes in %d entities", p.Cut, p.size(), len(p.Entities))
	}
}

func TestAnOutlineLeavesMetacatUINothingToFillIn(t *testing.T) {
	for license, rights := range map[string]string{"": "No licence has been stated.", "CC-BY-4.0": "CC-BY-4.0"} {
		outline, _, err := Outline{}.With(Details{Title: "t", License: license})
		document := strings.Join(strings.Fields(string(outline.EML("p"))), " ")
		if _, whole := OutlineOf(outline.EML("p")); err != nil || !whole || !strings.Contains(document, "xmlns:xsi=") || !strings.Contains(document, "<intellectualRights> <para>"+rights) {
			t.Error(err, whole, document)
		}
	}
}
