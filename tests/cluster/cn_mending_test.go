package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/node"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func scrubbingOften(n *Node) {
	n.CN = func(c *node.CNConfig) { c.Cluster.Timing.Scrub, c.Cluster.Timing.ScrubRest = 200*time.Millisecond, 1 }
}

func TestALoneCNMendsItsSmallFilesFromMemory(t *testing.T) {
	f := Start(t, Options{CNs: 1, Prepare: scrubbingOften})
	cn := f.CNs[0]
	f.Ok(f.Alice, cn, "POST reserve", "id", "held")
	Must(t, cn.Stop())
	f.Ready(cn.Start())
	for name, text := range map[string]string{"identity.json": `"boots`, "snapshot.json": `"Term`} {
		path := filepath.Join(cn.Dir, "raft", name)
		flipIn(t, path, text)
		mended(f, cn, name)
		Eventually(t, name+" to be written again", func() error {
			data, err := os.ReadFile(path)
			return errors.Join(err, Contains(string(data), text))
		})
	}
	cn.Kill()
	f.Ready(cn.Start())
	f.Ok(f.Alice, cn, "GET reserve/held")
}

func TestALoneCNOutlivesAPageThatIsZeroedUnderIt(t *testing.T) {
	f := Start(t, Options{CNs: 1, Prepare: scrubbingOften})
	cn := f.CNs[0]
	for i := range 200 {
		f.Ok(f.Alice, cn, "POST reserve", "id", fmt.Sprintf("held-%03d", i))
	}
	Must(t, cn.Stop())
	f.Ready(cn.Start())
	path := filepath.Join(cn.Dir, "raft", "log.db")
	data, err := os.ReadFile(path)
	Must(t, err)
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	Must(t, err)
	page := os.Getpagesize()
	_, err = file.WriteAt(make([]byte, page), int64(bytes.Index(data, []byte("held-050"))/page*page))
	Must(t, errors.Join(err, file.Close()))
	mended(f, cn, "raft/log.db")
	f.Ok(f.Alice, cn, "GET reserve/held-050")
}

// stallingConn stands still once it has brought more than any message but the state.
type stallingConn struct {
	net.Conn
	read    int
	stalled *atomic.Bool
	resume  chan struct{}
}

func (c *stallingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.read += n; c.read > 20000 && n > 2000 {
		c.stalled.Store(true)
		<-c.resume
	}
	return n, err
}

func TestACNThatIsFetchingItsStateDoesNotKeepTheLead(t *testing.T) {
	var stalled, armed atomic.Bool
	resume := make(chan struct{})
	defer close(resume)
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) {
			c.Cluster.Timing.Scrub, c.Cluster.Timing.ScrubRest = 200*time.Millisecond, 1
			dial := c.Cluster.Dial
			c.Cluster.Dial = func(ctx context.Context, id, addr string) (net.Conn, error) {
				conn, err := dial(ctx, id, addr)
				if err != nil || n.Name != "cn1" || !armed.Load() {
					return conn, err
				}
				return &stallingConn{Conn: conn, stalled: &stalled, resume: resume}, nil
			}
		}
	}})
	f.Members(3, 0)
	f.Cairn(0, "cluster", "transfer", "cn3")
	for i := range 400 {
		f.Ok(f.Alice, f.CNs[2], "POST generate", "scheme", "UUID", "fragment", fmt.Sprint(i))
	}
	f.Cairn(0, "backup", "--cn", f.CNs[2].URL(), "flushed")
	f.Cairn(0, "backup", "--cn", f.CNs[0].URL(), "flushed")
	armed.Store(true)
	flipTables(t, f.CNs[0])
	Eventually(t, "the transfer to stand still", func() error { return Expect(stalled.Load(), true) })
	armed.Store(false)

	// Only the damaged CN has the last entry, so it alone can win the next election.
	f.CNs[1].Kill()
	f.Ok(f.Alice, f.CNs[2], "POST reserve", "id", "last")
	f.CNs[2].Kill()
	f.CNs[1].Start()
	Eventually(t, "a write", func() error { return f.Client(f.Alice, f.CNs[1]).Reserve(Ctx, "next") })
	f.Ok(f.Alice, f.CNs[1], "GET reserve/last")
}

func TestAStateThatIsRemovedUnderARunningLeaderIsMended(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: scrubbingOften})
	f.Members(3, 0)
	cn := f.Leader()
	f.Ok(f.Alice, cn, "POST reserve", "id", "before")
	Eventually(t, "the state to be removed", func() error { return os.RemoveAll(filepath.Join(cn.Dir, "state")) })
	Eventually(t, "a write", func() error { return f.Client(f.Alice).Reserve(Ctx, "after") })
	Eventually(t, "the mending", func() error { return Contains(cn.Log(), "the state is mended") })
	f.Ready(cn)
	f.Ok(f.Alice, cn, "GET reserve/before")
	f.SameState()
}
