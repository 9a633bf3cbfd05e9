package harness

import (
	"archive/tar"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

func StartProcesses(t *testing.T, o Options) *Fed {
	t.Helper()
	t.Parallel()
	return StartProcessesSerial(t, o)
}

func StartProcessesSerial(t *testing.T, o Options) *Fed {
	t.Helper()
	prepare := o.Prepare
	o.Processes, o.Prepare = true, func(n *Node) {
		if *OnRelease {
			n.Program = testenv.ReleaseBinary(t)
		}
		if prepare != nil {
			prepare(n)
		}
	}
	return StartSerial(t, o)
}

// WhileStopped changes a node's directory between a stop and a start.
func (f *Fed) WhileStopped(n *Node, change func() error) {
	f.T.Helper()
	Must(f.T, n.Stop())
	Must(f.T, change())
	f.Ready(n.Start())
}

func Unpack(t *testing.T, fixture string) (dir string) {
	data, err := os.ReadFile(fixture)
	Must(t, err)
	zipped, err := gzip.NewReader(strings.NewReader(string(data)))
	Must(t, err)
	dir = t.TempDir()
	for archive := tar.NewReader(zipped); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return dir
		}
		content, unreadable := io.ReadAll(archive)
		if Must(t, errors.Join(err, unreadable)); header.Typeflag == tar.TypeReg {
			Must(t, WriteFile(filepath.Join(dir, header.Name), string(content)))
		}
	}
}

const (
	Alice = "CN=alice,DC=example"
	Bob   = "CN=bob,DC=example"
	EML   = "https://eml.ecoinformatics.org/eml-2.2.0"
)

type (
	Options = testcluster.Options
	Node    = testcluster.Node
	Meta    = dataone.SystemMetadata
)

var (
	Ctx        = context.Background()
	Eventually = testcluster.Eventually
	Allow      = testcluster.Allow
	Esc        = dataone.EscapePath
)

// Fed is a federation with the test's conveniences.
type Fed struct {
	*testcluster.Federation
	T          *testing.T
	Alice, Bob string // tokens
	CAFile     string // for commands, if the nodes serve HTTPS

	mu         sync.Mutex
	XMLReplies [][]byte // every XML reply that call has seen
}

func Start(t *testing.T, o Options) *Fed {
	t.Helper()
	t.Parallel()
	return StartSerial(t, o)
}

func StartSerial(t *testing.T, o Options) *Fed {
	t.Helper()
	f := &Fed{Federation: testcluster.Start(t, o), T: t}
	f.Alice, f.Bob = f.Token(Alice), f.Token(Bob)
	return f
}

var QuietLog = log.New(io.Discard, "", 0)

// OnSmallDisk runs a process with a disk of its own, which the test reaches
// through the path that the returned function gives.
func OnSmallDisk(t *testing.T, n *Node, size string) (dir func() string) {
	Must(t, os.MkdirAll(n.Dir, 0o700))
	n.Under = append(testenv.Namespaces(t, "--mount"), "sh", "-c", `mount -t tmpfs -o size=`+size+` none "$0" && exec "$@"`, n.Dir)
	return func() string { return fmt.Sprintf("/proc/%d/root%s", n.PID(), n.Dir) }
}

func (f *Fed) Format() byte {
	f.T.Helper()
	status, err := f.Status(f.Running()[0])
	Must(f.T, err)
	return status.Format
}
