package batcher

import "sync"

// All runs work for each of so many things at once, so that they meet in their groups.
func All[Outcome any](count int, work func(i int) Outcome) []Outcome {
	outcomes := make([]Outcome, count)
	var running sync.WaitGroup
	for i := range count {
		running.Go(func() { outcomes[i] = work(i) })
	}
	running.Wait()
	return outcomes
}
