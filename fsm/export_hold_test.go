package fsm

import (
	"reflect"
	"testing"
)

func TestEveryPartOfAHoldOutlastsAnExport(t *testing.T) {
	var hold Hold
	fill(reflect.ValueOf(&hold).Elem(), 2)
	if got := importedHold(hold.forExport()); !reflect.DeepEqual(got, &hold) {
		t.Errorf("got  %+v\nwant %+v", got, hold)
	}
}
