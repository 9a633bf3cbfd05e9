package tests

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/testenv"
)

func scrubbingOften(n *peer) {
	n.CN = func(c *node.CNConfig) { c.Cluster.Timing.Scrub = 200 * time.Millisecond }
}

func TestALoneCNMendsItsSmallFilesFromMemory(t *testing.T) {
	f := start(t, options{CNs: 1, Prepare: scrubbingOften})
	cn := f.CNs[0]
	f.ok(f.alice, cn, "POST reserve", "id", "held")
	must(t, cn.Stop())
	f.Ready(cn.Start())
	for name, text := range map[string]string{"identity.json": `"boots`, "snapshot.json": `"Term`} {
		path := filepath.Join(cn.Dir, "raft", name)
		flipIn(t, path, text)
		f.mended(cn, name)
		eventually(t, name+" to be written again", func() error {
			data, err := os.ReadFile(path)
			return errors.Join(err, contains(string(data), text))
		})
	}
	cn.Kill()
	f.Ready(cn.Start())
	f.ok(f.alice, cn, "GET reserve/held")
}

func TestALoneCNOutlivesAPageThatIsZeroedUnderIt(t *testing.T) {
	f := start(t, options{CNs: 1, Prepare: scrubbingOften})
	cn := f.CNs[0]
	for i := range 200 {
		f.ok(f.alice, cn, "POST reserve", "id", fmt.Sprintf("held-%03d", i))
	}
	must(t, cn.Stop())
	f.Ready(cn.Start())
	path := filepath.Join(cn.Dir, "raft", "log.db")
	data, err := os.ReadFile(path)
	must(t, err)
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	must(t, err)
	page := os.Getpagesize()
	_, err = file.WriteAt(make([]byte, page), int64(bytes.Index(data, []byte("held-050"))/page*page))
	must(t, errors.Join(err, file.Close()))
	f.mended(cn, "raft/log.db")
	f.ok(f.alice, cn, "GET reserve/held-050")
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
	f := start(t, options{CNs: 3, Prepare: func(n *peer) {
		n.CN = func(c *node.CNConfig) {
			c.Cluster.Timing.Scrub = 200 * time.Millisecond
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
	f.cairn(0, "cluster", "transfer", "cn3")
	for i := range 400 {
		f.ok(f.alice, f.CNs[2], "POST generate", "scheme", "UUID", "fragment", fmt.Sprint(i))
	}
	f.cairn(0, "backup", "--cn", f.CNs[2].URL(), "flushed")
	f.cairn(0, "backup", "--cn", f.CNs[0].URL(), "flushed")
	armed.Store(true)
	flipTables(t, f.CNs[0])
	eventually(t, "the transfer to stand still", func() error { return expect(stalled.Load(), true) })
	armed.Store(false)

	// Only the damaged CN has the last entry, so it alone can win the next election.
	f.CNs[1].Kill()
	f.ok(f.alice, f.CNs[2], "POST reserve", "id", "last")
	f.CNs[2].Kill()
	f.CNs[1].Start()
	eventually(t, "a write", func() error { return f.Client(f.alice, f.CNs[1]).Reserve(ctx, "next") })
	f.ok(f.alice, f.CNs[1], "GET reserve/last")
}

func TestADirectoryThatTheLastReleaseRecoveredOpens(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, Prepare: func(n *peer) { n.Program = testenv.ReleaseBinary(t) }})
	cn := f.CNs[0]
	f.ok(f.alice, cn, "POST reserve", "id", "held")
	must(t, cn.Stop())
	must(t, exec.Command(cn.Program, "recover", "--data", cn.Dir, "--others-are-gone").Run())
	cn.Program = ""
	f.Ready(cn.Start())
	f.ok(f.alice, cn, "GET reserve/held")
}

func TestAStateThatIsRemovedUnderARunningLeaderIsMended(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: scrubbingOften})
	f.Members(3, 0)
	cn := f.Leader()
	f.ok(f.alice, cn, "POST reserve", "id", "before")
	eventually(t, "the state to be removed", func() error { return os.RemoveAll(filepath.Join(cn.Dir, "state")) })
	eventually(t, "a write", func() error { return f.Client(f.alice).Reserve(ctx, "after") })
	eventually(t, "the mending", func() error { return contains(cn.Log(), "the state is mended") })
	f.Ready(cn)
	f.ok(f.alice, cn, "GET reserve/before")
	f.SameState()
}
