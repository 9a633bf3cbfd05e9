package fsm

import (
	"fmt"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// A result is empty, or a tag and then the value or the error.
const (
	resultValue = 'v'
	resultError = 'e'
)

// Result reads what applying a command returned.
func Result(result []byte) (string, error) {
	if len(result) == 0 {
		return "", nil
	}
	if result[0] == resultValue {
		return string(result[1:]), nil
	}
	refusal := new(dataone.Error)
	if err := decoding.Unmarshal(result[1:], refusal); err != nil {
		return "", fmt.Errorf("read a command's result: %w", err)
	}
	return "", refusal
}

// Results are kept for at least resultLife, in generations that are dropped
// whole. Generations are counted, not dated, so that a new leader whose clock is
// ahead does not drop the results that the retries are just coming for.
const resultLife = 15 * time.Minute

// advance moves the log's time forward, since only Rewind moves it back, and reports whether that
// began a generation.
func (t *txn) advance(to dataone.Time) (began bool) {
	c := t.counters
	from := c.Now
	c.Now = max(c.Now, to)
	if t.rewindsTime() {
		t.noteLeap(from)
	}
	if c.Now < c.GenerationEnds {
		return false
	}
	t.fail(t.batch.DeleteRange(results.key(), results.at(c.Generation)))
	c.Generation++
	c.GenerationEnds = c.Now.Add(resultLife)
	return true
}

func resultKey(generation int64, id RequestID) key { return append(results.at(generation), id[:]...) }

// storedResult looks under a request's key in this generation, then in the one before.
func (v *View) storedResult(current key, id RequestID) (result []byte, found bool) {
	keep := func(stored []byte) { result = append(result, stored...) }
	found = v.raw(current, keep) || v.raw(resultKey(v.counters.Generation-1, id), keep)
	return result, found
}

// Outcome reports whether a request has been applied, and how it was refused if it was.
func (v *View) Outcome(id RequestID) (applied bool, refusal error) {
	result, applied := v.storedResult(resultKey(v.counters.Generation, id), id)
	_, refusal = Result(result)
	return applied, refusal
}

func (t *txn) saveResult(k key, value string, refusal *dataone.Error) (result []byte) {
	switch {
	case refusal != nil:
		result = append([]byte{resultError}, encode(refusal)...)
	case value != "":
		result = append([]byte{resultValue}, value...)
	}
	t.set(k, result)
	return result
}

// withoutWording returns what a stored result says to a program. A refusal's
// description is kept for a retry to hear, but no rule reads it, and each
// release may word it better.
func (v *View) withoutWording(result []byte) []byte {
	if len(result) == 0 || result[0] != resultError {
		return result
	}
	refusal := decode[dataone.Error](v, result[1:])
	refusal.Description = ""
	return append([]byte{resultError}, encode(refusal)...)
}
