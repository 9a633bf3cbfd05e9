package cluster

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// A sender that waited for a proposal which another had taken would hold up its batch, and Close.
func TestSendersThatShareAQueueNeverWaitOnIt(t *testing.T) {
	c := &Cluster{proposals: make(chan *proposal, 256)}
	var finished atomic.Bool
	go func() {
		for range 3000 {
			for range cap(c.proposals) {
				c.proposals <- &proposal{}
			}
			var senders sync.WaitGroup
			for range 4 {
				senders.Go(func() { c.gather() })
			}
			senders.Wait()
		}
		finished.Store(true)
	}()
	testenv.Await(t, "every sender to return", 30*time.Second, finished.Load)
}
