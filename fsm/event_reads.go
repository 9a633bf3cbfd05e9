package fsm

// earlierReads returns how often an object was read, by anyone, as far as the event log heard
// in format 2. The count outlasts the events.
func (v *View) earlierReads(pid string) int64 {
	count, _ := get[int64](v, readCounts.of(pid))
	return count
}

func (t *txn) saveReads() {
	for pid, more := range t.reads { // distinct keys, so order plays no part
		t.set(readCounts.of(pid), encode(t.earlierReads(pid)+more))
	}
}
