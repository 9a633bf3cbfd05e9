package harness

import (
	"testing"
	"time"
)

// QuickToNotice marks a node down soon, and leaves its copies to count for a day.
var QuickToNotice = map[string]string{"node-down-after": "2s"}

// Impatient marks a node down soon, and soon remakes its copies.
var Impatient = map[string]string{"node-down-after": "2s", "repair-after": "3s"}

// ResolvesFirstTo waits until resolve lists a node first.
func (f *Fed) ResolvesFirstTo(pid string, n *Node) {
	f.T.Helper()
	Eventually(f.T, n.Name+" to be first for "+pid, func() error {
		list, err := f.Client(f.Alice).Resolve(Ctx, pid)
		if err != nil {
			return err
		}
		return Expect(list.Locations[0].NodeIdentifier, n.ID)
	})
}

// erasedWithin is the time that the manual gives.
const erasedWithin = time.Minute

// AwaitErased fails unless find comes back empty in that time.
func AwaitErased(t *testing.T, find func() []string) {
	t.Helper()
	began := time.Now()
	for left := find(); len(left) > 0; left = find() {
		if time.Since(began) > erasedWithin {
			t.Fatalf("after %s, there is still %q", erasedWithin, left)
		}
		time.Sleep(200 * time.Millisecond)
	}
	t.Log("erased in", time.Since(began))
}

// ComesToServe waits until a node gives an object's bytes to the holder of a token.
func (f *Fed) ComesToServe(token string, n *Node, pid string) {
	f.T.Helper()
	Eventually(f.T, n.Name+" to serve "+pid, func() error { return f.Reads(token, n, pid) })
}
