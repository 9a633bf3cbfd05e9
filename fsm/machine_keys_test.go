package fsm

import (
	"os"
	"regexp"
	"testing"
)

func TestNoTwoTablesShareAByte(t *testing.T) {
	source, err := os.ReadFile("machine_keys.go")
	if err != nil {
		t.Fatal(err)
	}
	owners := map[string]string{}
	for _, found := range regexp.MustCompile(`(\w+) +table = '(.)'`).FindAllStringSubmatch(string(source), -1) {
		if other, isTaken := owners[found[2]]; isTaken {
			t.Errorf("%s and %s both begin with %s", other, found[1], found[2])
		}
		owners[found[2]] = found[1]
	}
	if len(owners) < 50 {
		t.Errorf("only %d tables were found", len(owners))
	}
}
