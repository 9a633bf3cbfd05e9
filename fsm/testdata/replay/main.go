// Command replay is built against a release's source. It applies the logs on its
// standard input, and writes them out again with what that release made of them.
package main

import (
	"encoding/json"
	"log"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/fsm"
)

// entry is recordedEntry of the tests.
type entry struct {
	At      int64  `json:"at"`
	Command []byte `json:"command"`
	Result  []byte `json:"result,omitempty"`
	Digest  string `json:"digest,omitempty"`
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	var logs [][]entry
	check(json.NewDecoder(os.Stdin).Decode(&logs))
	for _, entries := range logs {
		replay(entries)
	}
	check(json.NewEncoder(os.Stdout).Encode(logs))
}

func replay(entries []entry) {
	store, err := fsm.Open(vfs.NewMem(), "/state", hclog.NewNullLogger())
	check(err)
	for i := range entries {
		e := &entries[i]
		results, err := store.Apply(uint64(i+1), e.At, [][]byte{e.Command})
		check(err)
		check(store.Commit())
		e.Result = results[0]
		if i%20 == 19 || i == len(entries)-1 {
			check(store.Read(func(v *fsm.View) error {
				e.Digest = v.Digest().SHA256
				return nil
			}))
		}
	}
	check(store.Close())
}
