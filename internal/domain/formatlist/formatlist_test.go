package formatlist

import (
	"reflect"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func TestTheFactsAreDataONEs(t *testing.T) {
	var official dataone.ObjectFormatList
	if err := dataone.ParseXML(testenv.ReadShared(t, "objectFormatListV2.xml"), &official); err != nil {
		t.Fatal(err)
	}
	ours := map[string]dataone.ObjectFormat{}
	for _, f := range DataONE() {
		ours[f.ID] = f
	}
	if len(ours) != len(official.Formats) {
		t.Errorf("there are %d formats, and DataONE has %d", len(ours), len(official.Formats))
	}
	for _, want := range official.Formats {
		got := ours[want.ID]
		if want.Name = got.Name; got.Name == "" || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
