package bench

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/raftlog"
	"github.com/cairn-federation/cairn/testcluster"
)

// BenchmarkHeldLog is what a leader does with the log that it kept for a node
// that joined under heavy load: it sends it all, and cuts it.
func BenchmarkHeldLog(b *testing.B) {
	const size, entries = 32 << 10, 32 << 10
	store, err := raftlog.Open(b.TempDir(), raftlog.Past{})
	must(b, err)
	for i := range uint64(entries) {
		must(b, store.StoreLog(&raft.Log{Index: i + 1, Data: content[:size]}))
	}
	must(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)) // the peak starts anew
	before := testcluster.PeakMemory(b, os.Getpid())
	for i := range uint64(entries) {
		must(b, store.GetLog(i+1, new(raft.Log)))
	}
	must(b, errors.Join(store.DeleteRange(1, entries-1), store.Close()))
	fmt.Printf("\nReading and cutting 1 GiB of log: %d MiB more resident at most.\n", (testcluster.PeakMemory(b, os.Getpid())-before)>>20)
}
