package gather

import "sync"

// All runs work for each of so many things at once, so that they meet in their groups.
func All[Outcome any](count int, work func(i int) Outcome) []Outcome {
	outcomes := make([]Outcome, count)
	var running sync.WaitGroup
	for i := range count {
		running.Go(func() {
			growStack(i)
			outcomes[i] = work(i)
		})
	}
	running.Wait()
	return outcomes
}

// growStack has the stack copied once, while it is shallow. Growing it as it is needed was a tenth of such work.
//
//go:noinline
func growStack(i int) byte {
	var frame [10 << 10]byte
	return frame[i%len(frame)]
}
