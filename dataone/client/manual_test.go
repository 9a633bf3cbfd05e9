package client_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualShowsTheExamplesThatRun(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	examples := strings.ReplaceAll(read("example_test.go"), "\n\t", "\n") // the page shows the functions' bodies
	blocks := regexp.MustCompile("(?s)```go(\n.*?)```").FindAllStringSubmatch(read("../../docs/go-client.md"), -1)
	if want := strings.Count(examples, "\nfunc Example"); len(blocks) != want {
		t.Errorf("the page has %d blocks of Go for %d examples", len(blocks), want)
	}
	for _, block := range blocks {
		if !strings.Contains(examples, block[1]) {
			t.Errorf("example_test.go lacks this block:%s", block[1])
		}
	}
}
