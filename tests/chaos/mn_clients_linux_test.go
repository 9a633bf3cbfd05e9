package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	owner = "CN=owner"
	// checkedSize is the most bytes of which no read may give wrong ones.
	checkedSize = 1 << 20
	// foreignMark begins the bytes that are sent under another object's PID.
	foreignMark = "other bytes"
	callTimeout = 10 * time.Second
)

// clients publish, change, read and delete objects, and tell the ledger.
type clients struct {
	f      *testcluster.Federation
	ledger *ledger
	token  string
	serial atomic.Int64
}

// stock gives each MN objects for the first fault to strike, most of them with one copy.
func (c *clients) stock(t *testing.T, random *rand.Rand) {
	for _, node := range c.f.MNs {
		for i, replicas := range []int{1, 1, 1, 2, 0, 0, 0, 0, 0, 0, 0, 0} {
			o := c.newObject(random, node)
			if i == 0 && random.IntN(2) == 0 {
				o.content = randomBytes(random, checkedSize+1+random.IntN(checkedSize/4))
			}
			c.ledger.add(o)
			must(t, c.upload(t.Context(), node, o, "", keeping(replicas)))
		}
	}
}

// run is one client. A call under way outlasts ctx, so that its outcome is heard.
func (c *clients) run(ctx context.Context, random *rand.Rand) {
	type operation struct {
		name string
		do   func(context.Context, *rand.Rand, *object) error
	}
	var mix []operation
	add := func(share int, op operation) { mix = append(mix, slices.Repeat([]operation{op}, share)...) }
	add(3, operation{"create", c.create})
	add(1, operation{"parcel", c.createParcel})
	add(2, operation{"race", c.race})
	add(2, operation{"update", c.update})
	add(5, operation{"set-policy", c.setPolicy})
	add(2, operation{"delete", c.delete})
	add(2, operation{"overwrite", c.overwrite})
	add(4, operation{"read", c.read})
	for notify.Sleep(ctx, between(random, 10, 140)) {
		op := pick(random, mix)
		call, cancel := context.WithTimeout(context.Background(), callTimeout)
		err := op.do(call, random, pick(random, c.ledger.live()))
		cancel()
		if err == nil {
			count("done:"+op.name, 1)
		} else {
			count("not-done:"+op.name, 1)
		}
	}
}

func randomBytes(random *rand.Rand, size int) []byte {
	content := make([]byte, size)
	for i := range content {
		content[i] = byte(random.Uint32())
	}
	return content
}

func (c *clients) newObject(random *rand.Rand, origin *testcluster.Node) *object {
	size := 32 + random.IntN(8<<10)
	switch random.IntN(60) {
	case 0:
		size = checkedSize
	case 1:
		size = checkedSize + 1 + random.IntN(checkedSize/4)
	case 2, 3, 4:
		size *= 16
	}
	number := c.serial.Add(1)
	return &object{pid: fmt.Sprint("object-", number), sid: fmt.Sprint("series-", number), content: randomBytes(random, size), origin: origin, sent: time.Now()}
}

func keeping(replicas int) *dataone.ReplicationPolicy {
	return &dataone.ReplicationPolicy{ReplicationAllowed: new(replicas > 0), NumberReplicas: new(int32(replicas))}
}

// policy returns one that three MNs can meet. A blocked node's copy has to move.
func (c *clients) policy(random *rand.Rand) *dataone.ReplicationPolicy {
	replicas := random.IntN(3)
	policy := keeping(replicas)
	if replicas == 1 {
		policy.Blocked = []string{pick(random, c.f.MNs).ID}
	}
	return policy
}

// upload creates an object, or with a PID to obsolete updates that.
func (c *clients) upload(ctx context.Context, node *testcluster.Node, o *object, obsoletes string, policy *dataone.ReplicationPolicy) (err error) {
	meta := testcluster.Metadata(o.pid, owner, o.content)
	meta.SeriesID, meta.ReplicationPolicy = o.sid, policy
	if obsoletes == "" {
		err = c.f.Client(c.token, node).Create(ctx, meta, bytes.NewReader(o.content))
	} else {
		err = c.f.Client(c.token, node).Update(ctx, obsoletes, meta, bytes.NewReader(o.content))
	}
	if err == nil {
		c.ledger.change(o, func(f *fate) { f.acknowledged = true })
	}
	return err
}

func (c *clients) create(ctx context.Context, random *rand.Rand, _ *object) error {
	o := c.newObject(random, pick(random, c.f.MNs))
	c.ledger.add(o)
	return c.upload(ctx, o.origin, o, "", c.policy(random))
}

// createParcel sends enough objects at once for them to share their syncs.
func (c *clients) createParcel(ctx context.Context, random *rand.Rand, _ *object) error {
	node, policy := pick(random, c.f.MNs), c.policy(random)
	var objects []*object
	var body []byte
	for range 6 {
		o := c.newObject(random, node)
		o.content = o.content[:min(len(o.content), parcel.MaxObject)]
		c.ledger.add(o)
		meta := testcluster.Metadata(o.pid, owner, o.content)
		meta.SeriesID, meta.ReplicationPolicy = o.sid, policy
		for _, frame := range [][]byte{dataone.AppendXML(nil, meta), o.content} {
			body = append(parcel.AppendLength(body, int64(len(frame))), frame...)
		}
		objects = append(objects, o)
	}
	answer, err := client.JSON[parcel.Outcomes](ctx, c.f.Client(c.token, node), client.Request{Method: http.MethodPost, Path: parcel.PathCreate, Body: body})
	for i, refusal := range answer.Results {
		if refusal == nil {
			c.ledger.change(objects[i], func(f *fate) { f.acknowledged = true })
		}
	}
	return err
}

// race sends one object to two MNs at once.
func (c *clients) race(ctx context.Context, random *rand.Rand, _ *object) error {
	order, policy := random.Perm(len(c.f.MNs)), c.policy(random)
	o := c.newObject(random, c.f.MNs[order[0]])
	c.ledger.add(o)
	var first, second error
	var racers sync.WaitGroup
	racers.Go(func() { first = c.upload(ctx, c.f.MNs[order[0]], o, "", policy) })
	racers.Go(func() { second = c.upload(ctx, c.f.MNs[order[1]], o, "", policy) })
	racers.Wait()
	if first == nil {
		return nil
	}
	return second
}

func (c *clients) update(ctx context.Context, random *rand.Rand, old *object) error {
	for _, other := range c.ledger.live() {
		if other.sid == old.sid && other.version > old.version {
			old = other
		}
	}
	o := c.newObject(random, old.origin)
	o.sid, o.version = old.sid, old.version+1
	c.ledger.add(o)
	return c.upload(ctx, o.origin, o, old.pid, c.policy(random))
}

func (c *clients) setPolicy(ctx context.Context, random *rand.Rand, o *object) error {
	cn := c.f.Client(c.token)
	meta, err := cn.SystemMetadata(ctx, o.pid)
	if err != nil {
		return err
	}
	form := []client.Part{client.Document("policy", c.policy(random)), client.Field("serialVersion", strconv.FormatUint(meta.SerialVersion, 10))}
	return cn.Call(ctx, client.Request{Method: http.MethodPut, Path: "replicaPolicies/" + o.pid, Form: form})
}

func (c *clients) delete(ctx context.Context, _ *rand.Rand, o *object) error {
	if len(c.ledger.live()) < 10 {
		return errors.New("too few objects are left")
	}
	c.ledger.change(o, func(f *fate) { f.doomed = true })
	_, err := c.f.Client(c.f.Admin).Delete(ctx, o.pid)
	if err == nil {
		c.ledger.change(o, func(f *fate) { f.deleted = true })
	}
	return err
}

func (c *clients) overwrite(ctx context.Context, random *rand.Rand, o *object) error {
	return c.overwriteOn(ctx, random, pick(random, c.f.MNs), o)
}

// overwriteOn sends other bytes under an object's PID, and returns nil if they are refused.
func (c *clients) overwriteOn(ctx context.Context, random *rand.Rand, node *testcluster.Node, o *object) error {
	content := randomBytes(random, len(o.content)+random.IntN(2))
	copy(content, foreignMark)
	err := c.f.Client(c.token, node).Create(ctx, testcluster.Metadata(o.pid, owner, content), bytes.NewReader(content))
	if err == nil {
		c.ledger.record(nothingWrongStays, o, "%s took other bytes under its PID", node.Name)
	}
	if errors.Is(err, dataone.IdentifierNotUnique) {
		return nil
	}
	return err
}

// read asks any MN, since a client may know of a copy that resolve no longer lists.
func (c *clients) read(ctx context.Context, random *rand.Rand, o *object) error {
	node := pick(random, c.f.MNs)
	content, err := download(ctx, c.f.Client(c.token, node), o.pid)
	if err == nil {
		c.ledger.received(node, o, content)
	}
	return err
}

// received judges the whole of an answer to a read.
func (l *ledger) received(node *testcluster.Node, o *object, content []byte) {
	if state := o.judge(content); state != good && len(o.content) <= checkedSize {
		l.record(nothingWrongStays, o, "a read from %s gave %s", node.Name, state)
	}
}

func download(ctx context.Context, from *client.Client, id string) ([]byte, error) {
	body, err := from.Get(ctx, id, 0)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(body)
	return content, errors.Join(err, body.Close())
}
