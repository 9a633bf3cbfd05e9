package chaos

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/testcluster"
)

// checker compares the disks with what the federation says and serves, once
// the faults and the clients have stopped.
type checker struct {
	t        *testing.T
	f        *testcluster.Federation
	ledger   *ledger
	steps    *stepWatcher
	token    string
	patience time.Duration
	reported []finding
}

// stage is what one round of the check may do and expect.
type stage struct {
	name string
	// reading is false while the nodes must find damage by themselves. No MN is
	// asked anything then, and objects with hidden rot are passed over.
	reading bool
	// down is an MN that is stopped. Only the health is compared then.
	down *testcluster.Node
}

// report is the CN's on one object.
type report struct {
	Health       string
	Wanted, Good int
	Copies       []struct{ Node, Status string }
}

// totals are the CN's on all objects.
type totals struct {
	Objects, Healthy, UnderReplicated, Lost, Unreachable int
}

// sighting is one object as the CN and the disks have it.
type sighting struct {
	*object
	fate
	files  []file
	report *report // nil unless it is registered
	text   string  // the CN's answer
}

func (c *checker) run(victim *testcluster.Node) {
	c.await(stage{name: "before any audit"})
	c.exposeRot()
	c.await(stage{name: "after the rot was read", reading: true})
	c.ledger.review("in the end", c.ledger.all())
	c.fail("during the run", c.ledger.findings)
	c.countObjects()

	victim.Kill()
	c.f.Configure(map[string]string{"node-down-after": "1s"})
	c.awaitDown(victim)
	c.await(stage{name: "with " + victim.Name + " down", down: victim})
}

// await polls until one look at all objects finds nothing. In between it looks
// only at those that were at fault.
func (c *checker) await(s stage) {
	if s.down != nil && c.t.Failed() { // nothing is left to settle, and the totals may never agree
		c.patience = min(c.patience, 5*time.Second)
	}
	began := time.Now()
	defer func() { count("settling-ms", int(time.Since(began).Milliseconds())) }()
	for {
		late := time.Since(began) > c.patience
		findings := c.inspectAll(s)
		if len(findings) == 0 || late {
			c.fail(s.name, findings)
			return
		}
		suspects := objectsOf(findings)
		for pause := 100 * time.Millisecond; time.Since(began) <= c.patience; pause = min(pause*5/4, time.Second) {
			time.Sleep(pause)
			if suspects = objectsOf(c.inspect(s, c.look(suspects))); len(suspects) == 0 {
				break
			}
		}
	}
}

func (c *checker) inspectAll(s stage) []finding {
	for _, node := range c.f.MNs {
		if node != s.down && node.Exited() {
			c.t.Fatalf("%s has exited by itself: %v", node.Name, node.Wait())
		}
	}
	all := c.look(c.ledger.all())
	findings := c.inspect(s, all)
	if s.reading || s.down != nil {
		findings = append(findings, c.compareTotals(all, s.down)...)
	}
	return findings
}

func (c *checker) inspect(s stage, all []sighting) (findings []finding) {
	for _, o := range all {
		broken := func(r rule, problem string) {
			if problem != "" && !has(c.reported, r, o.object) {
				findings = append(findings, finding{rule: r, object: o.object, problem: problem, files: o.files, report: o.text})
			}
		}
		switch {
		case s.down != nil:
			broken(healthIsTrue, o.wrongHealth(s.down))
		case o.hidden() && !s.reading:
		case o.report == nil:
			broken(lastCopyStays, o.forgotten())
			broken(nothingWrongStays, o.leftBehind())
		default:
			broken(completedIsGood, o.falseCopy())
			broken(goodIsServed, c.unserved(o, s.reading))
			broken(healthIsTrue, o.wrongHealth(nil))
			broken(nothingWrongStays, o.undeleted())
			broken(copiesAreRestored, o.unrepaired())
		}
	}
	return findings
}

func (c *checker) get(path string) (json.RawMessage, error) {
	return client.JSON[json.RawMessage](c.t.Context(), c.f.Client(c.f.Admin), client.Request{Method: http.MethodGet, Path: path})
}

func (c *checker) look(objects []*object) (all []sighting) {
	for _, o := range objects {
		seen := sighting{object: o, fate: c.ledger.fate(o), text: "not registered"}
		text, err := c.get("/cluster/replicas/" + o.pid)
		if !errors.Is(err, dataone.NotFound) {
			must(c.t, err)
			must(c.t, json.Unmarshal(text, &seen.report))
			seen.text = oneLine(text)
		}
		seen.files = c.ledger.files(o)
		all = append(all, seen)
	}
	return all
}

// exposeRot has the nodes hash the copies that were damaged unseen, and no others.
func (c *checker) exposeRot() {
	for _, o := range c.ledger.all() {
		for node, found := range c.ledger.fate(o).rotted {
			if found == foundAlready {
				continue
			}
			testcluster.Eventually(c.t, node.Name+" to hash "+o.pid, func() error {
				if _, err := c.f.Client(c.token, node).Checksum(c.t.Context(), o.pid, "SHA-256"); client.Temporary(err) {
					return err
				}
				return nil
			})
		}
	}
}

// unserved says why an object with good bytes cannot be had.
func (c *checker) unserved(o sighting, reading bool) string {
	if !slices.ContainsFunc(o.files, file.kept) {
		return ""
	}
	ids := []string{o.pid}
	if reading && c.headsSeries(o.object) {
		ids = append(ids, o.sid)
	}
	for _, id := range ids {
		if err := c.fetch(o.object, id, reading); err != nil {
			return fmt.Sprintf("it has good bytes, but by %s: %v", id, err)
		}
	}
	return ""
}

// headsSeries reports whether no later version is registered.
func (c *checker) headsSeries(o *object) bool {
	later := slices.DeleteFunc(c.ledger.all(), func(other *object) bool { return other.sid != o.sid || other.version <= o.version })
	return !slices.ContainsFunc(c.look(later), func(other sighting) bool { return other.report != nil })
}

// fetch resolves an identifier and, if it may, reads every copy that is listed.
func (c *checker) fetch(o *object, id string, reading bool) error {
	ctx, cancel := context.WithTimeout(c.t.Context(), callTimeout)
	defer cancel()
	list, err := c.f.Client(c.token).Resolve(ctx, id)
	if err != nil {
		return fmt.Errorf("resolve: %w", err)
	}
	if len(list.Locations) == 0 {
		return errors.New("resolve lists no node")
	}
	for _, node := range c.f.MNs {
		listed := slices.ContainsFunc(list.Locations, func(l dataone.ObjectLocation) bool { return l.NodeIdentifier == node.ID })
		if !listed || !reading {
			continue
		}
		content, err := download(ctx, c.f.Client(c.token, node), id)
		if err != nil {
			return fmt.Errorf("get from %s: %w", node.Name, err)
		}
		c.ledger.received(node, o, content)
		if state := o.judge(content); state != good {
			return fmt.Errorf("%s serves %s", node.Name, state)
		}
	}
	return nil
}

func (c *checker) compareTotals(all []sighting, down *testcluster.Node) []finding {
	var want, got totals
	for _, o := range all {
		if o.report == nil {
			continue
		}
		want.Objects++
		switch o.health(down) {
		case healthy:
			want.Healthy++
		case lost:
			want.Lost++
		case underReplicated:
			want.UnderReplicated++
			if o.copies(down) == 0 {
				want.Unreachable++
			}
		}
	}
	text, err := c.get("/cluster/replicas")
	must(c.t, err)
	must(c.t, json.Unmarshal(text, &got))
	if got == want {
		return nil
	}
	return []finding{{rule: healthIsTrue, problem: fmt.Sprintf("the CN counts %+v, and the disks show %+v", got, want)}}
}

func (c *checker) awaitDown(node *testcluster.Node) {
	testcluster.Eventually(c.t, node.Name+" to be marked down", func() error {
		type summary struct{ ID, State string }
		var list struct{ Nodes []summary }
		text, err := c.get("/cluster/nodes")
		if err == nil {
			err = json.Unmarshal(text, &list)
		}
		if err == nil && !slices.Contains(list.Nodes, summary{node.ID, "down"}) {
			return fmt.Errorf("the CN has %v", list.Nodes)
		}
		return err
	})
}

func (c *checker) countObjects() {
	live := c.ledger.live()
	count("objects", len(live))
	for _, o := range live {
		if c.ledger.fate(o).excuse != "" {
			count("objects-destroyed-by-faults", 1)
		}
		if len(o.content) > checkedSize {
			count("objects-over-1MiB", 1)
		}
	}
}
